import socket

from gateway.daemon.sockets import listen


def test_a_connection_sends_each_piece_of_an_answer_at_once():
    with listen("127.0.0.1", 0, "http") as listener, socket.create_connection(listener.getsockname()):
        connection, _ = listener.accept()
        with connection:
            assert connection.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)
