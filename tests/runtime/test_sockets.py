import socket

from coldkeep.runtime import sockets
from coldkeep.runtime.sockets import Address


def test_replies_are_not_held_back_for_an_acknowledgement():
    with (
        sockets.listen(Address("127.0.0.1", 0), "a test") as listener,
        socket.create_connection(listener.getsockname()),
    ):
        with listener.accept()[0] as accepted:
            assert accepted.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)
