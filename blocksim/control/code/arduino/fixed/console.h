// The lines on the serial port. Nothing here ever waits. Texts are in flash.
#pragma once

#include <stdint.h>

void start_console(bool has_watchdog_bitten);

// Returns a line once it is whole, and the last one has been answered. The caller must answer it.
char *next_line();

// Has the word of an output told. If it changes again before there is room for that, only the newer word is told.
void tell(uint16_t output);

// Has the last line of an answer told, after all outputs that wait.
void answer(const char *text);

void write_console();
