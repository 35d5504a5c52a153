"""`coldkeep run` in a fruit room with no PLC: libmodbus is its probe, replaying a log of our own, and its fogger."""

import signal

import httpx

from tests.support.commands import Background, coldkeep, eventually, write_plant
from tests.support.peers import Libmodbus, low_word_first

# Degrees Fahrenheit, and humidity.
DRY_LOG, SATURATED = [(31.6, 78.4), (31.1, 71.9), (32.5, 84.0)], (32.4, 100.0)
RUN, STATUS, OTHER_BITS = 7, 20, 0b1010_0001


def fruit_plant(folder, server, mode):
    link = {"protocol": "modbus-tcp", "host": "127.0.0.1", "port": server.port, "interval": "100ms"}
    real = {"table": "input", "type": "float32", "order": "CDAB"}
    probe = {"air": real | {"address": 0, "unit": "degF"}, "humidity": real | {"address": 2, "unit": "%RH"}}
    run = {"table": "holding", "address": RUN, "type": "bool", "bit": 2, "write": {"min": 0, "max": 1}}
    demand = {
        "table": "holding",
        "address": STATUS,
        "type": "uint16",
        "readable": False,
        "write": {"min": 0, "max": 100},
    }
    fogger = {"type": "ultrasonic", "capacity_kg_h": 6, "enable": "unit.run", "demand": "dial.demand", "min_off": 0}
    room = {"temperature": "probe.air", "humidity": "probe.humidity", "mode": mode, "humidifier": fogger}
    return write_plant(
        folder,
        schedule={"estimate": "200ms", "control": "300ms"},
        devices={
            "probe": link | {"points": probe},
            "unit": link | {"unit_id": 2, "points": {"run": run}, "mask_write": True},
            "dial": link | {"unit_id": 3, "points": {"demand": demand}},
        },
        chambers={"fruit": room | {"lots": {"apples": {"product": "apple", "mass_kg": 200_000}}}},
    )


def test_the_fogger_is_off_after_a_change_of_mode_a_stop_and_a_crash(tmp_path):
    with Libmodbus() as server:

        def replay(fahrenheit, humidity_pct):
            server.set("input", 0, low_word_first(fahrenheit, humidity_pct))

        def unit():
            (word,), (demand,) = server.get("holding", RUN), server.get("holding", STATUS)
            assert word & ~0b100 == OTHER_BITS
            return bool(word & 0b100), demand

        def running(mode):
            return Background("run", fruit_plant(tmp_path, server, mode), "--listen", "127.0.0.1:0")

        def choose(service, mode):
            url, headers = f"{service.url}/api/v1/chambers/fruit/mode", {"Authorization": f"Bearer {token}"}
            httpx.put(url, json={"mode": mode}, headers=headers, trust_env=False, timeout=60).raise_for_status()

        server.set("holding", RUN, [OTHER_BITS])
        replay(*DRY_LOG[0])
        with running("auto") as service:
            service.wait_for("would keep running if Coldkeep or its computer crashed")
            service.wait_for("Nobody can sign in yet")
            token = coldkeep("token", "test", "--role", "operator", "--data", tmp_path / "coldkeep-data").stdout.strip()
            for fahrenheit, humidity_pct in DRY_LOG:
                replay(fahrenheit, humidity_pct)
                celsius = (fahrenheit - 32) / 1.8
                room = service.chamber_when(
                    token, lambda it, c=celsius: abs((it["temperature_c"] or 9) - c) < 0.01 and it["fog"]["diameter_um"]
                )
                assert (room["fog"]["verdict"], room["problems"], unit()) == ("absorbed", [], (True, 100))
            replay(*SATURATED)
            eventually(lambda: not unit()[0])
            replay(*DRY_LOG[0])
            eventually(lambda: unit()[0])
            assert service.get("site", token)["problems"] == []

            choose(service, "off")
            assert unit() == (False, 0)
            choose(service, "auto")
            eventually(lambda: unit()[0])
            assert service.stop(signal.SIGTERM) == 0
            assert unit() == (False, 0)

        with running("auto") as service:
            eventually(lambda: unit()[0])
            service.stop(signal.SIGKILL)
        assert unit()[0]
        with running("advise") as service:
            eventually(lambda: unit() == (False, 0))
            assert (
                "without releasing this point" in eventually(lambda: service.get("writes", token)["writes"])[0]["why"]
            )
