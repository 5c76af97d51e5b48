// Timer 1 gives the servos their pulses one after another, and then waits for the rest of the frame.
#include "servos.h"

#include "pin.h"
#include "wiring.h"

static const uint16_t TICKS_PER_MICROSECOND = F_CPU / 8 / 1000000;
static const uint16_t FRAME = 20000, SHORTEST_WAIT = 100;  // In microseconds.

static volatile uint16_t widths[SERVO_COUNT];

void start_servos() {
    TCCR1A = 0;
    TCCR1B = _BV(CS11);
    TIMSK1 = _BV(OCIE1A);
}

void set_servo(uint8_t row, uint16_t microseconds) {
    Pin(fetch(SERVO_PINS[row])).set_output(true);
    ATOMIC_BLOCK(ATOMIC_RESTORESTATE) { widths[row] = microseconds; }
}

#if SERVO_COUNT
ISR(TIMER1_COMPA_vect) {
    static uint8_t row = SERVO_COUNT;  // The servo whose turn is ending. SERVO_COUNT stands for the wait.
    static uint16_t spent;

    if (row < SERVO_COUNT) {
        Pin(fetch(SERVO_PINS[row++])).set(LOW);
    } else {
        row = 0;
        spent = 0;
    }
    uint16_t wait = SHORTEST_WAIT;
    if (row == SERVO_COUNT) {
        if (spent < FRAME - SHORTEST_WAIT) wait = FRAME - spent;
    } else if (widths[row]) {
        Pin(fetch(SERVO_PINS[row])).set(HIGH);
        wait = widths[row];
    }
    spent += wait;
    OCR1A = TCNT1 + wait * TICKS_PER_MICROSECOND;
}
#endif
