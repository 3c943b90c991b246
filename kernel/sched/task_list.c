// Numbers the tasks, finds them and describes them.
#include "kernel/sched/task_list.h"

#include "lib/assert.h"
#include "lib/format.h"

static struct task *oldest;
static struct task **end = &oldest;
static task_id last_id;

task_id task_list_add(struct task *task)
{
    ASSERT(scheduler_is_locked());
    ASSERT(task->info.id == 0 && !task->newer);
    if (last_id == UINT32_MAX)
        return 0;
    task->info.id = ++last_id;
    *end = task;
    end = &task->newer;
    return last_id;
}

void task_list_remove(const struct task *task)
{
    ASSERT(scheduler_is_locked());
    ASSERT(task_list_find(task->info.id) == task);
    struct task **link = &oldest;
    while (*link != task)
        link = &(*link)->newer;
    *link = task->newer;
    if (!task->newer)
        end = link;
}

struct task *task_list_oldest(void)
{
    return oldest;
}

static struct task *first_after(task_id id)
{
    ASSERT(scheduler_is_locked());
    struct task *task = oldest;
    while (task && task->info.id <= id)
        task = task->newer;
    return task;
}

struct task *task_list_find(task_id id)
{
    struct task *task = first_after(id - 1);
    return task && task->info.id == id ? task : NULL;
}

static void describe(const struct task *task, struct task_info *info)
{
    *info = task->info;
    if (info->state == TASK_STATE_RUNNING)
        info->stack_pointer = info->stack_base;
}

bool task_describe(task_id id, struct task_info *info)
{
    uint32_t eflags = scheduler_lock();
    const struct task *task = task_list_find(id);
    if (task)
        describe(task, info);
    scheduler_unlock(eflags);
    return task != NULL;
}

bool task_next(struct task_info *info)
{
    uint32_t eflags = scheduler_lock();
    const struct task *task = first_after(info->id);
    if (task)
        describe(task, info);
    scheduler_unlock(eflags);
    return task != NULL;
}

void task_visit(void (*visit)(const struct task_info *info, void *context), void *context)
{
    uint32_t eflags = scheduler_lock();
    for (const struct task *task = oldest; task; task = task->newer) {
        struct task_info info;
        describe(task, &info);
        visit(&info, context);
    }
    scheduler_unlock(eflags);
}

const char *task_name_of(task_id id, char name[TASK_NAME_SIZE])
{
    struct task_info info;
    format_text(name, TASK_NAME_SIZE, "%s", task_describe(id, &info) ? info.name : "?");
    return name;
}
