/* Preloaded into the daemon to simulate power loss: it notes on each file, as an extended
 * attribute, how much of the file has been synced. The test then cuts off some of the rest.
 * While the file that FAIL_SYNCS_WHILE names exists, every sync fails instead. */
#include <errno.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/xattr.h>
#include <unistd.h>

static int sync_and_mark(long call, int fd) {
    const char *trigger = getenv("FAIL_SYNCS_WHILE");
    if (trigger && access(trigger, F_OK) == 0) {
        errno = EIO;
        return -1;
    }
    struct stat before = {0};
    fstat(fd, &before);
    int result = (int)syscall(call, fd);
    int64_t size = before.st_size;
    if (result == 0 && S_ISREG(before.st_mode)) fsetxattr(fd, "user.synced", &size, sizeof size, 0);
    return result;
}

int fsync(int fd) {
    return sync_and_mark(SYS_fsync, fd);
}

int fdatasync(int fildes) {
    return sync_and_mark(SYS_fdatasync, fildes);
}
