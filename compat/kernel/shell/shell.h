// This path is from version 0.1.0.
#include "shell/shell.h"
