// The first serial port, at 115200 baud, 8N1.
#ifndef DRIVERS_SERIAL_SERIAL_H
#define DRIVERS_SERIAL_SERIAL_H

// Attaches the port to the console, if there is one. Needs `irq_init`.
void serial_init(void);

#endif
