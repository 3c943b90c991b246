// Cases for the C++ library. Each bug's line is marked with the report that it gets.
#include <algorithm>
#include <atomic>
#include <cmath>
#include <cstdio>
#include <cstring>
#include <deque>
#include <functional>
#include <iostream>
#include <list>
#include <map>
#include <memory>
#include <numeric>
#include <optional>
#include <set>
#include <string>
#include <unordered_map>
#include <vector>

#include <cairn/task.h>

#include "../cases.h"

int main(int count, char **arguments)
{
    return run_case(count > 1 ? arguments[1] : "");
}

CASE(maps)
{
    std::map<int, int> squares;
    std::set<std::string> names{"b", "a", "c"};
    std::unordered_map<std::string, int> lengths;
    for (int i = 0; i < 100; i++) {
        squares[i] = i * i;
        lengths[std::string(static_cast<size_t>(i), 'x')] = i;
    }
    squares.erase(squares.begin(), squares.find(50));
    std::printf("%d %d %s %d\n", squares.begin()->second, squares.rbegin()->second,
                names.begin()->c_str(), lengths.at("xxx"));
}

CASE(sequences)
{
    std::vector<int> numbers(100);
    std::iota(numbers.begin(), numbers.end(), 0);
    std::stable_sort(numbers.begin(), numbers.end(), std::greater<>());
    std::deque<int> queue(numbers.begin(), numbers.end());
    queue.push_front(-1);
    std::list<int> list(queue.begin(), queue.end());
    list.sort();
    list.reverse();
    std::string text = "sum " + std::to_string(std::accumulate(list.begin(), list.end(), 0));
    std::printf("%s %d %s %d\n", text.c_str(), list.back(), std::to_string(std::sqrt(2.0)).c_str(),
                std::stoi("42"));
}

// Tasks copy one shared_ptr at the same time.
CASE(owners)
{
    auto shared = std::make_shared<std::atomic<uint64_t>>(0);
    std::function<void()> work = [&shared] {
        for (int i = 0; i < 20000; i++)
            ++*std::shared_ptr(shared);
    };
    auto call = [](void *function) { (*static_cast<std::function<void()> *>(function))(); };
    auto ids = std::make_unique<task_id[]>(4);
    std::generate_n(ids.get(), 4, [&] { return task_create("copier", call, &work); });
    std::for_each_n(ids.get(), 4, task_join);
    std::printf("%llu %ld\n", shared->load(), std::weak_ptr(shared).use_count());
}

static volatile size_t huge = 500000000;

CASE(plain_new_gives_null)
{
    std::printf("%d\n", new char[huge] == nullptr);
}

CASE(index_out_of_range)
{
    std::vector<int> numbers(3);
    numbers.at(3) = 1; // BOTH: uncaught-exception std::out_of_range: vector
}

CASE(no_memory)
{
    std::vector<char> bytes;
    bytes.resize(huge); // BOTH: uncaught-exception std::bad_alloc: no memory for 500000000 bytes
}

CASE(no_memory_for_an_owner)
{
    std::make_unique<char[]>(huge); // BOTH: uncaught-exception std::bad_alloc
}

CASE(empty_function)
{
    std::function<void()> nothing;
    nothing(); // BOTH: uncaught-exception std::bad_function_call
}

CASE(empty_optional)
{
    std::optional<int> nothing;
    std::printf("%d", nothing.value()); // BOTH: uncaught-exception std::bad_optional_access
}

CASE(stale_iterator)
{
    std::map<int, int> map{{1, 1}, {2, 2}};
    for (auto at = map.begin(); at != map.end(); ++at) // BUG: use-after-free
        map.erase(at);
}

CASE(stale_text)
{
    std::string text(20, 'x');
    const char *stale = text.c_str();
    text.append(100, 'y');
    text.assign(stale); // BUG: use-after-free
}

struct Device {
    std::vector<int> ring{1, 2, 3};
};

CASE(deep_frames)
{
    std::vector<std::unique_ptr<Device>> devices;
    devices.push_back(std::make_unique<Device>());
    int *slot = devices[0]->ring.data();
    devices.clear();            // the free
    std::printf("%d\n", *slot); // BUG: use-after-free
}

inline int shared_table[3];
static volatile int three = 3;

CASE(inline_variable)
{
    shared_table[three] = 1; // BUG: global-buffer-overflow after the 12-byte global "shared_table"
}

static void make_manager_and_exit(void * /*argument*/)
{
    char region[512];
    MemoryManager manager(region, sizeof(region));
    task_exit();
}

CASE(abandoned_manager)
{
    MemoryManager *before = MemoryManager::activeMemoryManager;
    task_join(task_create("manager", make_manager_and_exit, nullptr));
    std::printf("%d\n", MemoryManager::activeMemoryManager == before);
}
