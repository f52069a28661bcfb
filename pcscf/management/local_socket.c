#include "pcscf/management/local_socket.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "pcscf/base/random.h"
#include "pcscf/base/str.h"

enum {
	OWNER_AND_GROUP = 0660,
	BACKLOG = 64,
};

static int new_socket(void)
{
	int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

	return fd < 0 ? -errno : fd;
}

static int close_with_errno(int fd)
{
	int rc = -errno;

	close(fd);
	return rc;
}

static int connect_to(const struct sockaddr_un *address)
{
	int fd = new_socket();

	if (fd >= 0 && connect(fd, (const struct sockaddr *)address, sizeof *address))
		return close_with_errno(fd);
	return fd;
}

int local_socket_connect(const char *path)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	int handle;
	int fd;

	if (str_copy(address.sun_path, sizeof address.sun_path, str_of(path)))
		return connect_to(&address);

	handle = open(path, O_PATH | O_CLOEXEC);
	if (handle < 0)
		return -errno;
	snprintf(address.sun_path, sizeof address.sun_path, "/proc/self/fd/%d", handle);
	fd = connect_to(&address);
	close(handle);
	return fd;
}

static int bind_to(const struct sockaddr_un *address)
{
	int fd = new_socket();

	if (fd < 0)
		return fd;
	/* Linux gives the file this mode less the umask, so it is never open to others. */
	if (fchmod(fd, OWNER_AND_GROUP) ||
	    bind(fd, (const struct sockaddr *)address, sizeof *address))
		return close_with_errno(fd);
	return fd;
}

/*
 * For a path that sockaddr_un cannot hold: binds a short name in the same folder, which it reaches
 * through the folder's descriptor, and then renames the socket.
 */
static int bind_to_long_path(const char *path)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	char copy[PATH_MAX];
	char name[17];
	int folder;
	int fd;

	if (!str_copy(copy, sizeof copy, str_of(path)))
		return -ENAMETOOLONG;
	folder = open(dirname(copy), O_PATH | O_DIRECTORY | O_CLOEXEC);
	if (folder < 0)
		return -errno;
	random_hex(name, sizeof name);
	snprintf(address.sun_path, sizeof address.sun_path, "/proc/self/fd/%d/%s", folder, name);
	fd = bind_to(&address);
	if (fd >= 0 && rename(address.sun_path, path)) {
		fd = close_with_errno(fd);
		unlink(address.sun_path);
	}
	close(folder);
	return fd;
}

static int remove_stale(const char *path)
{
	struct stat file;
	int fd;

	if (lstat(path, &file))
		return errno == ENOENT ? 0 : -errno;
	if (!S_ISSOCK(file.st_mode))
		return -EEXIST;
	fd = local_socket_connect(path);
	if (fd == -ECONNREFUSED)
		return unlink(path) ? -errno : 0;
	if (fd >= 0)
		close(fd);
	return fd >= 0 || fd == -EAGAIN ? -EADDRINUSE : fd;
}

int local_socket_listen(const char *path)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	int rc = remove_stale(path);
	int fd;

	if (rc)
		return rc;
	if (str_copy(address.sun_path, sizeof address.sun_path, str_of(path)))
		fd = bind_to(&address);
	else
		fd = bind_to_long_path(path);
	if (fd >= 0 && (chmod(path, OWNER_AND_GROUP) || listen(fd, BACKLOG)))
		return close_with_errno(fd);
	return fd;
}
