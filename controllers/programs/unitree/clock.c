/* The simulated clock, for LD_PRELOAD on 64-bit Linux with glibc 2.30 or later. clock.py drives it.
 *
 * The time is a number in shared memory. A thread that sleeps, or waits with a timeout, writes its deadline
 * to a table there, and waits with a real timeout `limit` that is far in the future. At the deadline, the
 * driver sends the thread a signal, whose handler moves `limit` into the past. That ends the wait: glibc
 * either returns EINTR, or reads `limit` again.
 */
#define _GNU_SOURCE
#undef _FORTIFY_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/select.h>
#include <sys/time.h>
#include <sys/timerfd.h>
#include <time.h>
#include <unistd.h>

#define SECOND 1000000000LL
#define NEVER INT64_MAX
#define MONOTONIC_START (1000 * SECOND)
#define REALTIME_START (1700000000 * SECOND)
#define WAKE_SIGNAL (SIGRTMAX - 3)
#define WAITERS 512
#define TIMERS 1024        /* timers can have the file descriptors below this */
#define SPIN_READS 1000000 /* so many readings at one instant are a busy wait */
#define LOCAL static __thread __attribute__((tls_model("initial-exec")))
#define REAL(name) ({ static void *found; (__typeof__(&name))(found ? found : (found = find(#name))); })

/* Times are in ns since the program's start. The layout is SHARED in clock.py. */
static struct {
    _Atomic int64_t now, has_spun;
    struct { _Atomic int64_t thread, process, deadline; } waiters[WAITERS];
} *shared;

LOCAL struct timespec limit;
LOCAL int is_driver, slot;
LOCAL sigset_t old_mask;

static void *find(const char *name) {
    void *versioned = dlvsym(RTLD_NEXT, name, "GLIBC_2.3.2"); /* not the obsolete pthread_cond_timedwait */
    return versioned ? versioned : dlsym(RTLD_NEXT, name);
}

static void on_wake(int number) { (void)number; limit.tv_sec = 0; }

static void attach(const char *path) {
    int file = path ? open(path, O_RDWR) : -1;
    if (file < 0) return;
    void *memory = mmap(NULL, sizeof *shared, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    close(file);
    sigaction(WAKE_SIGNAL, &(struct sigaction){.sa_handler = on_wake}, NULL);
    if (memory != MAP_FAILED) shared = memory;
}

__attribute__((constructor)) static void start(void) { attach(getenv("SIRIUS_BENCH_CLOCK")); }

/* Put this process on the clock. The calling thread reads the simulated time, but waits in real time. */
void sirius_bench_drive(const char *path) { is_driver = 1; attach(path); }

/* ---- Times ---- */

static int64_t start_of(clockid_t clock) { /* 0 for a clock that is not simulated, such as CPU time */
    switch (shared ? clock : -1) {
    case CLOCK_REALTIME: case CLOCK_REALTIME_COARSE: case CLOCK_TAI: return REALTIME_START;
    case CLOCK_MONOTONIC: case CLOCK_MONOTONIC_COARSE: case CLOCK_MONOTONIC_RAW: case CLOCK_BOOTTIME:
        return MONOTONIC_START;
    default: return 0;
    }
}

static int64_t nanoseconds(const struct timespec *time) {
    if (time->tv_sec < 0) return 0;
    return time->tv_sec > NEVER / 2 / SECOND ? NEVER / 2 : time->tv_sec * SECOND + time->tv_nsec;
}

static struct timespec timespec_of(int64_t time) { return (struct timespec){time / SECOND, time % SECOND}; }

/* Convert an absolute time to a deadline. Its size tells its clock, which a condition variable hides. */
static int64_t deadline_of(const struct timespec *time) {
    int64_t value = nanoseconds(time);
    return value - (value > REALTIME_START / 2 ? REALTIME_START : MONOTONIC_START);
}

/* ---- Waiting ---- */

static int is_simulated(void) { return shared && !is_driver; }

static void begin_wait(int64_t deadline) {
    sigset_t wake;
    sigemptyset(&wake);
    sigaddset(&wake, WAKE_SIGNAL);
    pthread_sigmask(SIG_UNBLOCK, &wake, &old_mask);
    limit = timespec_of(deadline > shared->now ? NEVER / 2 : 0);
    int64_t thread = gettid(), unused = 0;
    for (slot = 0; !__atomic_compare_exchange_n((int64_t *)&shared->waiters[slot].thread, &unused, thread, 0,
                                                __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST); slot = (slot + 1) % WAITERS)
        unused = 0;
    shared->waiters[slot].process = getpid();
    shared->waiters[slot].deadline = deadline;
}

static int end_wait(void) { /* Return whether the deadline has passed. */
    shared->waiters[slot].deadline = NEVER;
    shared->waiters[slot].thread = 0;
    pthread_sigmask(SIG_SETMASK, &old_mask, NULL);
    return limit.tv_sec == 0;
}

static int sleep_until(int64_t deadline) {
    if (deadline <= shared->now) return 0;
    begin_wait(deadline);
    int error = REAL(clock_nanosleep)(CLOCK_MONOTONIC, TIMER_ABSTIME, &limit, NULL);
    return end_wait() ? 0 : error;
}

/* While an entity is deleted, the thread "gc" of Cyclone DDS sleeps for 1 ms if another thread happens to run.
 * The deletion would take a random time. So that thread's first sleeps last only until all others sleep. */
static int yield_in_dds_collector(void) {
    LOCAL int64_t instant, yields;
    char name[16] = "";
    prctl(PR_GET_NAME, name);
    yields = instant == shared->now ? yields + 1 : 0;
    instant = shared->now;
    if (strcmp(name, "gc") || yields > 100) return 0;
    begin_wait(NEVER);
    shared->waiters[slot].deadline = instant;
    REAL(clock_nanosleep)(CLOCK_MONOTONIC, TIMER_ABSTIME, &limit, NULL);
    end_wait();
    return 1;
}

int clock_nanosleep(clockid_t clock, int flags, const struct timespec *time, struct timespec *left) {
    if (!is_simulated() || !start_of(clock)) return REAL(clock_nanosleep)(clock, flags, time, left);
    if (time->tv_nsec < 0 || time->tv_nsec >= SECOND) return EINVAL;
    int64_t deadline = nanoseconds(time) + (flags & TIMER_ABSTIME ? -start_of(clock) : shared->now);
    int error = deadline - shared->now == SECOND / 1000 && yield_in_dds_collector() ? 0 : sleep_until(deadline);
    if (error && left && !(flags & TIMER_ABSTIME)) *left = timespec_of(deadline - shared->now);
    return error;
}

int nanosleep(const struct timespec *time, struct timespec *left) {
    int error = clock_nanosleep(CLOCK_MONOTONIC, 0, time, left);
    return error ? (errno = error, -1) : 0;
}

int usleep(useconds_t microseconds) {
    struct timespec time = timespec_of(1000LL * microseconds);
    return nanosleep(&time, NULL);
}

unsigned sleep(unsigned seconds) {
    struct timespec time = {seconds, 0};
    return nanosleep(&time, &time) ? time.tv_sec : 0;
}

int pthread_cond_clockwait(pthread_cond_t *condition, pthread_mutex_t *mutex, clockid_t clock,
                           const struct timespec *time) {
    if (!is_simulated()) return REAL(pthread_cond_clockwait)(condition, mutex, clock, time);
    begin_wait(deadline_of(time));
    int error = REAL(pthread_cond_clockwait)(condition, mutex, clock, &limit);
    end_wait();
    return error;
}

int pthread_cond_timedwait(pthread_cond_t *condition, pthread_mutex_t *mutex, const struct timespec *time) {
    if (!is_simulated()) return REAL(pthread_cond_timedwait)(condition, mutex, time);
    return pthread_cond_clockwait(condition, mutex, CLOCK_MONOTONIC, time);
}

int sem_clockwait(sem_t *semaphore, clockid_t clock, const struct timespec *time) {
    if (!is_simulated()) return REAL(sem_clockwait)(semaphore, clock, time);
    begin_wait(deadline_of(time));
    int result = REAL(sem_clockwait)(semaphore, clock, &limit);
    if (end_wait() && result) errno = ETIMEDOUT;
    return result;
}

int sem_timedwait(sem_t *semaphore, const struct timespec *time) {
    return sem_clockwait(semaphore, CLOCK_REALTIME, time);
}

/* These three wait without a timeout. At the deadline they poll once more, which gives the usual results. */

int poll(struct pollfd *files, nfds_t count, int milliseconds) {
    if (!is_simulated() || milliseconds <= 0) return REAL(poll)(files, count, milliseconds);
    begin_wait(shared->now + 1000000LL * milliseconds);
    int ready = REAL(poll)(files, count, -1);
    return end_wait() && ready < 0 ? REAL(poll)(files, count, 0) : ready;
}

int epoll_wait(int file, struct epoll_event *events, int most, int milliseconds) {
    if (!is_simulated() || milliseconds <= 0) return REAL(epoll_wait)(file, events, most, milliseconds);
    begin_wait(shared->now + 1000000LL * milliseconds);
    int ready = REAL(epoll_wait)(file, events, most, -1);
    return end_wait() && ready < 0 ? REAL(epoll_wait)(file, events, most, 0) : ready;
}

int select(int count, fd_set *reads, fd_set *writes, fd_set *errors, struct timeval *time) {
    int64_t timeout = time ? nanoseconds(&(struct timespec){time->tv_sec, 1000 * time->tv_usec}) : 0;
    if (!is_simulated() || timeout <= 0) return REAL(select)(count, reads, writes, errors, time);
    begin_wait(shared->now + timeout);
    int ready = REAL(select)(count, reads, writes, errors, NULL);
    if (!end_wait() || ready >= 0) return ready;
    *time = (struct timeval){0, 0};
    return REAL(select)(count, reads, writes, errors, time);
}

/* ---- Reading the clock ---- */

/* A thread that waits for the time in a loop would never let it advance. Report it, and make it sleep. */
static void interrupt_busy_wait(void) {
    LOCAL int64_t instant, reads, has_spun;
    reads = instant == shared->now ? reads + 1 : 0;
    instant = shared->now;
    if (reads > (has_spun ? 100 : SPIN_READS)) {
        shared->has_spun = has_spun = 1;
        sleep_until(instant + SECOND / 2000);
    }
}

int clock_gettime(clockid_t clock, struct timespec *time) {
    if (!start_of(clock)) return REAL(clock_gettime)(clock, time);
    if (!is_driver) interrupt_busy_wait();
    *time = timespec_of(start_of(clock) + shared->now);
    return 0;
}

int gettimeofday(struct timeval *time, void *zone) {
    struct timespec now;
    (void)zone;
    clock_gettime(CLOCK_REALTIME, &now);
    *time = (struct timeval){now.tv_sec, now.tv_nsec / 1000};
    return 0;
}

time_t time(time_t *result) {
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    return result ? (*result = now.tv_sec) : now.tv_sec;
}

/* ---- timerfd: an eventfd, and a thread that adds 1 to it at each expiry ---- */

struct timer { int file, copy, setting; int64_t next, interval; };
static _Atomic int settings[TIMERS]; /* counts the changes of each timer, so that an outdated thread ends */

static void *run_timer(void *argument) {
    struct timer timer = *(struct timer *)argument;
    free(argument);
    do {
        while (sleep_until(timer.next)) {}
        if (settings[timer.file] != timer.setting) break;
        eventfd_write(timer.copy, 1);
        timer.next += timer.interval;
    } while (timer.interval);
    close(timer.copy);
    return NULL;
}

int timerfd_create(int clock, int flags) {
    if (!is_simulated()) return REAL(timerfd_create)(clock, flags);
    int file = eventfd(0, flags); /* The flags of both have the same values. */
    if (file >= TIMERS) return close(file), errno = EMFILE, -1;
    if (file >= 0) settings[file]++;
    return file;
}

int timerfd_settime(int file, int flags, const struct itimerspec *new, struct itimerspec *old) {
    if (!is_simulated() || file < 0 || file >= TIMERS) return REAL(timerfd_settime)(file, flags, new, old);
    int setting = ++settings[file];
    eventfd_t expiries;
    if (poll(&(struct pollfd){file, POLLIN, 0}, 1, 0) > 0) eventfd_read(file, &expiries);
    if (old) *old = (struct itimerspec){0};
    int64_t value = nanoseconds(&new->it_value);
    if (!value) return 0;
    int64_t next = flags & TFD_TIMER_ABSTIME ? deadline_of(&new->it_value) : shared->now + value;
    struct timer *timer = malloc(sizeof *timer);
    if (!timer) return -1;
    *timer = (struct timer){file, fcntl(file, F_DUPFD_CLOEXEC, 0), setting, next, nanoseconds(&new->it_interval)};
    pthread_t thread;
    int error = pthread_create(&thread, NULL, run_timer, timer);
    return error ? (errno = error, -1) : pthread_detach(thread);
}
