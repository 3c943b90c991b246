// Cases for the C library and floating point. Each bug's line is marked with the report it gets.
#include "../cases.h"

// `fail each` gives no argument.
int main(int count, char **arguments)
{
    return run_case(count > 1 ? arguments[1] : "survive_any_failure");
}
