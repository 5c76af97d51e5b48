#include "sensors.h"

#include "hardware.h"

// What the wires of a sensor show. FIRST_WIRE + n says that wire n alone is active.
enum State : uint8_t { UNKNOWN, NONE, SEVERAL, FIRST_WIRE };

static struct Reading {
    uint8_t said;
    uint8_t shown;
    uint16_t due;  // When `shown` counts, if it lasts.
} readings[SENSOR_COUNT];

static uint8_t entrance;  // The entrance of a way, if its button has been pressed.
static uint32_t entrance_pressed_at;

static uint8_t state_of(const Sensor &row) {
    uint8_t state = NONE, wires = fetch(row.wires);
    const InputWire *wire = &INPUT_WIRES[fetch(row.first_wire)];
    for (uint8_t count = 0; count < wires; count++, wire++) {
        Address address = {Bus(pgm_read_byte(&wire->address.bus)), fetch(wire->address.number)};
        if (is_high(address) == pgm_read_byte(&wire->is_inverted)) state = state == NONE ? FIRST_WIRE + count : SEVERAL;
    }
    return state;
}

static uint16_t command_for(const Sensor &sensor, uint8_t state) {
    if (state == NONE) return sensor.if_none;
    if (state == SEVERAL) return sensor.if_several;
    return fetch(INPUT_WIRES[sensor.first_wire + state - FIRST_WIRE].command);
}

static bool counts_at_once(SensorKind kind, uint8_t state) {
    if (kind == OCCUPANCY) return state != NONE;
    if (kind == DETECTION) return state < FIRST_WIRE;
    return state == SEVERAL;
}

static void press_end_of_way(const Sensor &button) {
    uint8_t from = millis() - entrance_pressed_at <= WAY_TIMEOUT ? entrance : 0;
    entrance = 0;
    if (button.exit && from && from != button.entrance) {
        for (uint16_t row = 0; row != WAY_COUNT; row++) {
            Way way = fetch(WAYS[row]);
            if (way.entrance == from && way.exit == button.exit) il_command(way.command);
        }
    } else {
        entrance = button.entrance;
        entrance_pressed_at = millis();
    }
}

static void say(uint16_t row, uint8_t state) {
    Sensor sensor = fetch(SENSORS[row]);
    uint16_t command = command_for(sensor, state);
    bool was_unknown = readings[row].said == UNKNOWN;
    readings[row].said = state;
    if (sensor.kind != BUTTON) {
        if (command != IL_NONE) il_command(command);
    } else if (!was_unknown) {  // A button that is found pressed may be stuck, and does nothing.
        if (state != NONE) press_end_of_way(sensor);
        if (command != IL_NONE) il_command(command);
    }
}

// Returns whether the change has been reported.
static bool note_change(uint16_t row, uint8_t state, uint16_t now) {
    Sensor sensor = fetch(SENSORS[row]);
    Reading &reading = readings[row];
    reading.shown = state;
    reading.due = sensor.kind == BUTTON && state != NONE ? now : now + sensor.debounce;
    if (state == reading.said) return false;
    if (counts_at_once(sensor.kind, state)) {
        say(row, state);
        return true;
    }
    if (sensor.kind == DETECTION && reading.said >= FIRST_WIRE) {
        say(row, NONE);
        return true;
    }
    return false;
}

bool read_sensors(uint16_t now) {
    bool has_reported = false;
    for (uint16_t row = 0; row != SENSOR_COUNT; row++) {
        uint8_t state = state_of(SENSORS[row]);
        if (state != readings[row].shown) has_reported |= note_change(row, state, now);
    }
    return has_reported;
}

void report_what_has_lasted(uint16_t now) {
    uint16_t oldest = 0;
    int16_t longest = -1;
    for (uint16_t row = 0; row != SENSOR_COUNT; row++) {
        const Reading &reading = readings[row];
        if (reading.shown != reading.said && int16_t(now - reading.due) > longest) {
            oldest = row;
            longest = now - reading.due;
        }
    }
    if (longest >= 0) say(oldest, readings[oldest].shown);
}

void lose_inputs() {
    il_command(COMMAND_LOST);
    entrance = 0;
    for (uint16_t row = 0; row != SENSOR_COUNT; row++) {
        Sensor sensor = fetch(SENSORS[row]);
        bool is_held = sensor.kind == BUTTON && readings[row].said == FIRST_WIRE;
        if (is_held && sensor.if_none != IL_NONE) il_command(sensor.if_none);
        readings[row].said = readings[row].shown = UNKNOWN;
    }
}

bool has_wire(uint16_t command) { return SENSOR_COUNT && fetch(WIRED_COMMANDS[command / 8]) & bit_in_byte(command); }
