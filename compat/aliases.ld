/* This folder keeps programs for version 0.1.0 working: its manual told an APP to include inner
   headers that have since moved. Only an APP has the folder on its include path, and only a kernel
   with an APP links these aliases of the functions that were renamed. */
PROVIDE(interrupts_set_handler = irq_set_handler);
PROVIDE(lock_contend = spinlock_wait);
PROVIDE(lock_probe_stack = stack_probe);
PROVIDE(run_power_off = shutdown_power_off);
PROVIDE(run_reboot = shutdown_reboot);
PROVIDE(window_clear = kmap_clear);
PROVIDE(window_close = kunmap);
PROVIDE(window_open = kmap);
PROVIDE(window_read = kmap_read);
