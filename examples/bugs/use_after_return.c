// A job on the stack is still queued when the function that made it returns.
#include <cairn/kernel.h>

struct job {
    int sector;
};

static struct job *volatile queued_job;

static void submit(struct job *job)
{
    queued_job = job;
}

static void start_read(int sector)
{
    struct job job = {sector};
    submit(&job);
}

void app_main(void)
{
    start_read(7);
    kprintf("reading sector %d\n", queued_job->sector); // BUG: stack-use-after-return
}
