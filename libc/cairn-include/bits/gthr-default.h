// Tells the C++ library that there are threads, so that tasks may share a `shared_ptr`. It needs
// the type of a mutex then, but none of what Cairn offers locks one.
#ifndef CAIRN_GTHR_DEFAULT_H
#define CAIRN_GTHR_DEFAULT_H

#define __GTHREADS                     1
#define __GTHREAD_MUTEX_INIT           0
#define __GTHREAD_RECURSIVE_MUTEX_INIT 0

typedef int __gthread_once_t;
typedef int __gthread_mutex_t;
typedef int __gthread_recursive_mutex_t;

static inline int __gthread_active_p()
{
    return 1;
}

int __gthread_mutex_lock(__gthread_mutex_t *mutex);
int __gthread_mutex_unlock(__gthread_mutex_t *mutex);
int __gthread_recursive_mutex_lock(__gthread_recursive_mutex_t *mutex);
int __gthread_recursive_mutex_unlock(__gthread_recursive_mutex_t *mutex);

#endif
