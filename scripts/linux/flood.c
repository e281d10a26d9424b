/* Sends evenly spaced UDP packets from the namespace `left` to `right`, and records each arrival.
 *
 *     flood NANOSECONDS TOS GAP_NS...        one gap for each flow
 *
 * The output is a row of four int64 for each packet that arrives: its flow, when it was due, its
 * delay, and whether it was marked. It is in C because every instruction of the guest is emulated.
 */
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <err.h>
#include <fcntl.h>
#include <sched.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

enum { MOST_FLOWS = 16, PAYLOAD = 1500 - 28, BATCH = 256, DRAIN_S = 3, SECOND = 1000000000 };

static void set(int fd, int level, int name, int value)
{
    if (setsockopt(fd, level, name, &value, sizeof value))
        err(1, "setsockopt %d", name);
}

static int socket_in(const char *namespace)
{
    if (setns(open(namespace, O_RDONLY), CLONE_NEWNET))
        err(1, "%s", namespace);
    return socket(AF_INET, SOCK_DGRAM, 0);
}

static int64_t nanoseconds(const struct timespec *time)
{
    return time->tv_sec * SECOND + time->tv_nsec;
}

static int64_t now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_REALTIME, &time);
    return nanoseconds(&time);
}

static void record_arrivals(int sink)
{
    for (;;) {
        int64_t row[4], control[16];
        struct iovec data = {row, 3 * sizeof *row};
        struct msghdr message = {NULL, 0, &data, 1, control, sizeof control, 0};
        if (recvmsg(sink, &message, MSG_DONTWAIT) < 0)
            return;
        for (struct cmsghdr *c = CMSG_FIRSTHDR(&message); c; c = CMSG_NXTHDR(&message, c))
            if (c->cmsg_level == SOL_SOCKET)
                row[2] = nanoseconds((struct timespec *)CMSG_DATA(c)) - row[2];
            else
                row[3] = (*CMSG_DATA(c) & 3) == 3;
        fwrite(row, sizeof row, 1, stdout);
    }
}

int main(int argc, char **argv)
{
    int flows = argc - 3, sources[MOST_FLOWS];
    if (flows < 1 || flows > MOST_FLOWS)
        errx(2, "usage: flood NANOSECONDS TOS GAP_NS...");
    struct sockaddr_in address = {AF_INET, htons(9000), {inet_addr("10.0.2.1")}, {0}};
    int sink = socket_in("/run/netns/right");
    set(sink, SOL_SOCKET, SO_RCVBUFFORCE, 64 << 20);
    set(sink, SOL_SOCKET, SO_TIMESTAMPNS, 1);
    set(sink, IPPROTO_IP, IP_RECVTOS, 1);
    if (bind(sink, (struct sockaddr *)&address, sizeof address))
        err(1, "bind");
    for (int flow = 0; flow < flows; flow++) {
        sources[flow] = socket_in("/run/netns/left");
        set(sources[flow], SOL_SOCKET, SO_SNDBUFFORCE, 64 << 20); /* the queue must not push back */
        set(sources[flow], IPPROTO_IP, IP_TOS, atoi(argv[2]));
        if (connect(sources[flow], (struct sockaddr *)&address, sizeof address))
            err(1, "connect");
    }
    prctl(PR_SET_TIMERSLACK, 1);
    setvbuf(stdout, NULL, _IOFBF, 1 << 20);

    int64_t due[MOST_FLOWS] = {0}, end = atoll(argv[1]), start = now() + SECOND / 10;
    for (int count = 1;; count++) {
        int flow = 0;
        for (int other = 1; other < flows; other++)
            flow = due[other] < due[flow] ? other : flow;
        if (due[flow] >= end)
            break;
        struct timespec wake = {(start + due[flow]) / SECOND, (start + due[flow]) % SECOND};
        clock_nanosleep(CLOCK_REALTIME, TIMER_ABSTIME, &wake, NULL);
        static int64_t packet[PAYLOAD / 8];
        packet[0] = flow, packet[1] = due[flow], packet[2] = now();
        if (send(sources[flow], packet, PAYLOAD, 0) < 0)
            err(1, "send");
        due[flow] += atoll(argv[3 + flow]);
        if (count % BATCH == 0)
            record_arrivals(sink);
    }
    sleep(DRAIN_S);
    record_arrivals(sink);
    return 0;
}
