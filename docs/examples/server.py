import socket

from pe_hosts.sockets import receive

sock = socket.socket(socket.AF_INET6, socket.SOCK_DGRAM)  # it takes IPv4 too
sock.bind(("::", 9000))
while True:
    got = receive(sock)
    if got.paid is not None:
        print(f"{got.data!r} paid {got.paid:.3f} and took {got.delay * 1000:.1f} ms", flush=True)
