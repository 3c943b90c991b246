// The calls by which newlib reaches files. The console is the only one, as descriptors 0 to 2.
#include <errno.h>
#include <fcntl.h>
#include <reent.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cairn/task.h>

#include "kernel/core/console.h"

#define END_OF_FILE '\x04' // Ctrl-D
#define DELETE      '\x7F'

static int fail(struct _reent *state, int error)
{
    state->_errno = error;
    return -1;
}

static bool is_console(int descriptor)
{
    return descriptor >= STDIN_FILENO && descriptor <= STDERR_FILENO;
}

// Takes a terminal's \r, \n or \r\n as one \n.
static char read_key(void)
{
    static bool after_return;
    char key = console_read();
    if (after_return && key == '\n')
        key = console_read();
    after_return = key == '\r';
    if (after_return)
        return '\n';
    return key;
}

// Reads a line as a terminal does: with echo and Backspace, and until Enter or Ctrl-D.
_ssize_t _read_r(struct _reent *state, int descriptor, void *buffer, size_t size)
{
    if (!is_console(descriptor))
        return fail(state, EBADF);
    if (task_yield() != TASK_OK)
        return fail(state, EAGAIN);
    char *line = buffer;
    size_t length = 0;
    while (length < size && (length == 0 || line[length - 1] != '\n')) {
        char key = read_key();
        if (key == END_OF_FILE)
            break;
        if (key != '\b' && key != DELETE) {
            line[length++] = key;
            kprintf("%c", key);
        } else if (length > 0) {
            length--;
            kprintf("\b \b");
        }
    }
    return (_ssize_t)length;
}

_ssize_t _write_r(struct _reent *state, int descriptor, const void *buffer, size_t size)
{
    if (!is_console(descriptor))
        return fail(state, EBADF);
    const char *bytes = buffer;
    for (size_t done = 0; done < size;) {
        int length = (int)strnlen(bytes + done, size - done);
        done += (size_t)(length > 0 ? kprintf("%.*s", length, bytes + done) : kprintf("%c", '\0'));
    }
    return (_ssize_t)size;
}

int _fstat_r(struct _reent *state, int descriptor, struct stat *status)
{
    if (!is_console(descriptor))
        return fail(state, EBADF);
    *status = (struct stat){.st_mode = S_IFCHR};
    return 0;
}

int _isatty_r(struct _reent *state, int descriptor)
{
    if (!is_console(descriptor))
        state->_errno = EBADF;
    return is_console(descriptor);
}

int _close_r(struct _reent *state, int descriptor)
{
    return is_console(descriptor) ? 0 : fail(state, EBADF);
}

_off_t _lseek_r(struct _reent *state, int descriptor, _off_t offset, int whence)
{
    (void)offset;
    (void)whence;
    return fail(state, is_console(descriptor) ? ESPIPE : EBADF);
}

int _open_r(struct _reent *state, const char *path, int flags, int mode)
{
    (void)path;
    (void)mode;
    return fail(state, flags & O_CREAT ? EROFS : ENOENT);
}

int _stat_r(struct _reent *state, const char *path, struct stat *status)
{
    (void)status;
    return _open_r(state, path, O_RDONLY, 0);
}

int _unlink_r(struct _reent *state, const char *path)
{
    return _open_r(state, path, O_RDONLY, 0);
}

int _rename_r(struct _reent *state, const char *from, const char *to)
{
    (void)to;
    return _open_r(state, from, O_RDONLY, 0);
}
