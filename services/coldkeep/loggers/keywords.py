"""Multilingual patterns for the words in headings, units and dates. Match them against `normalise()` text."""

import re
import unicodedata
from functools import lru_cache


@lru_cache(maxsize=4096)
def normalise(text: str) -> str:
    """Return the text in lower case, without accents, and with names such as AirTC_Avg split into words."""
    text = re.sub("[º˚]", "°", text[:400]).replace("ł", "l").replace("ı", "i")
    text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=RH)(?=[A-Za-z])|_", " ", unicodedata.normalize("NFC", text))
    return " ".join(text.lower().split())


def _any_of(*, words: str = "", stems: str = "", parts: str = "") -> re.Pattern[str]:
    """Build a pattern from space-separated lists of whole `words`, word beginnings (`stems`) and substrings (`parts`).

    A digit ends a word. A tilde matches optional spaces, dots or hyphens.
    """
    letter = "[a-zа-яіє]"
    patterns = [f"(?<!{letter})(?:{'|'.join(words.split())})(?!{letter})"] * bool(words)
    patterns += [f"(?<!{letter})(?:{'|'.join(stems.split())})"] * bool(stems)
    return re.compile("|".join([*patterns, *parts.split()]).replace("~", "[ .-]*"))


TIME = _any_of(
    words="ts dt utc gmt ora hora tid aika klo dato day tag data dia czas cas час when created recorded observed "
    "epoch unix start",
    stems="date datum fecha heure horodat tempo tiempo temps(?![a-z]) tijd godzin дата время метка last~(chang|updat)",
    parts="time zeit 时间 時間 日期 日時 時刻 日付 시간 날짜 일시",
)
# Headings of columns whose values look like a time of day, but are not.
DURATION = _any_of(stems="elapsed delta durat dauer duree interval offset zone laufzeit uptime runtime")
TEMPERATURE = _any_of(
    words="t ta ti tc tf tt tmp tem tair airt t(avg|mean|min|max|in|out|amb) т",
    stems="teplot темп lampotil homersek sicakl θερμοκρασ suhu",
    parts="(?<!at)temp(?!o|s(?![a-z])|late) 温度 溫度 気温 气温 室温 온도",
)
HUMIDITY = _any_of(
    words="r~h r~f h~r u~r rv hum rel~h rhi rhum relh rh(avg|mean|min|max|in|out) вл",
    stems="humed umid umed wilg vlhk vlazh влаж волог kosteus paratart nem(?![a-z]) υγρασ hygro kelembab",
    # A single h means humidity, except where it means hours: km/h, (h) and 24 h.
    parts=r"humi feucht vocht fukt fugt 湿度 濕度 溼度 습도 (?<![\w/(\[])(?<!\d\s)h(?![a-z])",
)
DEW_POINT = _any_of(
    words="dp td tdp dpt tdew",
    stems="dew(?![a-z]) taupunkt rosee rocio rugiada dauwp orvalho rosy rosny росы роси daggp dugp kastepis",
    parts="dewp 露点 露點 이슬점",
)
# Quantities that may be in degrees or per cent, but are neither air temperature nor relative humidity.
OTHER_QUANTITY = _any_of(
    words="abs ah wb tw twb wbgt vpd mkt hi thi bat soc rssi co2 ratio id no nr status state~of unit units count emc "
    "flags? qc qf quality code error",
    stems="absolu assolut bezwzgl абсолют wet~bulb feuchtkugel bulbe~hum bulbo~[hu] heat~(ind|stress) humidex chill "
    "windchill feels apparent frost~p mixing specific enthalp batt(?!en|le) bater akku батар заряд signal "
    "volt(?!a[^g]) pressure deficit delta diff kinetic humidifier moisture(?!.*rh) valve fan(?![a-z]) duty output "
    "wind(?![a-z]) serial",
    parts="g/m g/kg j/kg gr/lb 绝对 絶対 湿球 电量 電池",
)
# These name another quantity only when they appear alone, and not in "Unit 3 temperature".
LABEL = _any_of(words="id no nr units? serial co2 fan signal")
SETTING = _any_of(
    words="sp set lsl usl ll ul",
    stems="set~p setting target limit threshold consign seuil soglia umbral уставк порог поріг предел offset calib",
    parts="alarm alert alarme soll grenz тревог тривог 上限 下限 设定 設定 报警 警報",
)
EXTREME = _any_of(
    words="t?min t?max rhmin rhmax low high lo hi std sd dev мин макс мін",
    stems="minim maxim massim maks lowest highest stdev stddev минимал максимал мінімал",
    parts="最大 最小 最高 最低",
)
OTHER_LOCATION = _any_of(
    words="out ext cpu pcb chip core coil kern ptemp",
    stems="outdoor outside extern exterie exterio estern aussen außen buiten zewn наруж улич зовн soil boden water "
    "surface panel board device product evap verdampf condens defrost glycol globe supply",
    parts="室外 屋外",
)
ROOM_AIR = _any_of(words="air tair aria aire", stems="ambient room luft raum lucht powietrz воздух повітр dry~bulb")
VALUE = _any_of(
    words="state mean",
    stems="value reading measure result wert messwert valeur valor waarde wartos значен",
    parts="数值 値",
)
SENSOR = _any_of(
    words="mac name id",
    stems="sensor device logger serial location station room chamber probe node entity channel capteur gerat датчик",
)
STATUS_OR_REMARK = _any_of(
    stems="status alarm error fault event comment note remark quality flag batt rssi signal mode"
)
SUMMARY = _any_of(
    words="min max avg mean mkt total",
    stems="minim maxim average mittel moyenne promedio gemiddeld средн середн",
    parts="最大 最小 平均",
)
CALENDAR_PARTS = [
    _any_of(words="year yr yyyy jahr annee ano anno jaar rok год рік 年"),
    _any_of(words="month mon mo monat mois mes mese maand miesiac месяц місяць 月"),
    _any_of(words="day dy dd tag jour dia giorno dag dzien день 日"),
    _any_of(words="hour hr hh stunde heure hora ora uur godzina час година 时 時"),
    _any_of(words="minutes? min minuto minuut minuta минута хвилина 分"),
    _any_of(words="seconds? sec ss sekunde seconde segundo sekunda секунда 秒"),
]

# A degree sign, its spellings, and the characters that it becomes in a wrong encoding.
_DEGREE = r"(?:[°\ufffd?*ø]|(?<![a-z])(?:deg(?:rees?)?|grad|град)\.?|(?<![a-z])o(?=c|f(?! ?\w))) ?"


def _unit(letters: str, names: str) -> re.Pattern[str]:
    bare = rf"(?:^|[ (\[/,.]|temp|temperature|(?<![a-z])t)[{letters}](?:°|$| ?[)\]]| (?:avg|mean|min|max|\())"
    return re.compile(rf"{_DEGREE}[{letters}](?![a-zа-я])|{names}|{bare}")


TEMPERATURE_UNITS = {
    "°C": _unit("cс", "celsius|celcius|centigrad|цельси|摄氏|摂氏"),
    "°F": _unit("f", "fah?renheit|华氏|華氏"),
    "K": re.compile(r"kelvin|°k(?![a-z])|^k$|[(\[]k[)\]]|temp[a-z]*,? k$"),
}
_LETTERED_PLACE = re.compile(r"(room|zone|chamber|store|freezer|cooler|probe|sensor|channel|raum) [cfk](?![a-z°])")
PER_CENT = re.compile(r"%|percent|(?<![a-z])pct(?![a-z])")

_MONTHS = [
    "jan ene gen sty янв січ",
    "feb fev lut фев лют",
    "mar mrz mrt maa mae мар бер",
    "apr avr abr kwi апр кві",
    "may mai mag mei maj мая маи тра",
    "jun juin giu cze июн чер",
    "jul juil lug lip июл лип",
    "aug aou ago sie авг сер",
    "sep set wrz сен вер",
    "oct okt ott out paz окт жов",
    "nov lis ноя лис",
    "dec dez dic gru дек гру des",
]


def month_number(word: str) -> int | None:
    word = normalise(word)
    return next((number for number, stems in enumerate(_MONTHS, 1) if word.startswith(tuple(stems.split()))), None)


def temperature_unit(text: str) -> str | None:
    """Return the one temperature unit that normalised text states, or None.

    A unit with a degree sign takes precedence over a single letter, which may be the name of a room.
    """
    text = _LETTERED_PLACE.sub("", text)
    matches = {unit: match[0] for unit, pattern in TEMPERATURE_UNITS.items() if (match := pattern.search(text))}
    if len(matches) > 1:
        matches = {
            unit: matched_text for unit, matched_text in matches.items() if re.search(r"[°(\[]|[a-z]{3}", matched_text)
        }
    return next(iter(matches)) if len(matches) == 1 else None
