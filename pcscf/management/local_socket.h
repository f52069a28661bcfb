/* Unix-domain stream sockets, also at paths too long for a struct sockaddr_un. */
#pragma once

/* Each returns a descriptor or a negative errno. */

/* Does not block: -EAGAIN if the listener's queue is full. The descriptor does not block either. */
int local_socket_connect(const char *path);

/*
 * For the owner and the group only. Replaces a socket on which nobody listens; -EADDRINUSE if
 * somebody does, and -EEXIST if the path is any other kind of file.
 */
int local_socket_listen(const char *path);
