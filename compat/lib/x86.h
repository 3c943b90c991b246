// This path is from version 0.1.0.
#include "arch/x86/instructions.h"
