import socket
import sys
import time

from pe_hosts.sockets import Offer, set_value

sock = socket.socket(socket.AF_INET6 if ":" in sys.argv[1] else socket.AF_INET, socket.SOCK_DGRAM)
set_value(sock, Offer(max_value=1000, delay_cost=4000))
for number in range(20):
    sock.sendto(b"hello %d" % number, (sys.argv[1], 9000))
    time.sleep(0.02)
