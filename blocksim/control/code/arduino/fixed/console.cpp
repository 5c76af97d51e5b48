// The port is worked directly, since Serial drops bytes without a sign, and "reverse 12" must not become "reverse 1".
#include "console.h"

#include "hardware.h"
#include "outputs.h"
#include "sensors.h"

template <uint16_t SIZE>
class Queue {
public:
    uint8_t room() const { return uint8_t(first - next - 1) % SIZE; }
    bool is_empty() const { return first == next; }

    void put(char byte) {
        bytes[next] = byte;
        next = uint8_t(next + 1) % SIZE;
    }

    char take() {
        char byte = bytes[first];
        first = uint8_t(first + 1) % SIZE;
        return byte;
    }

private:
    volatile char bytes[SIZE];
    volatile uint8_t first, next;
};

static Queue<(RAMEND > 0x1000 ? 256 : 128)> received;
static Queue<32> sending;

static const char GAP = 0;         // Stands in `received` where bytes were lost or damaged.
static const char NOT_TEXT = -1;   // Stands for a zero byte that was really received.

#ifdef USART_RX_vect
#define USART0_RX_vect USART_RX_vect
#define USART0_UDRE_vect USART_UDRE_vect
#endif

ISR(USART0_RX_vect) {
    bool is_damaged = UCSR0A & (_BV(FE0) | _BV(DOR0));
    char byte = UDR0;
    uint8_t room = received.room();
    if (room) received.put(is_damaged || room == 1 ? GAP : byte == GAP ? NOT_TEXT : byte);
}

ISR(USART0_UDRE_vect) {
    if (sending.is_empty()) {
        UCSR0B &= ~_BV(UDRIE0);
    } else {
        UDR0 = sending.take();
    }
}

// What waits to be told.
static uint8_t untold[IL_OUTPUTS / 8 + 1];
static uint32_t told_silent;
static const char *waiting_answer;

// The line that is being told: a text in flash, or else the word of an output.
static struct {
    bool is_open;
    const char *text;
    const char *ending;
    uint16_t output;
    uint8_t word;
    uint16_t index;
} telling;

static void begin_text(const char *text, const char *ending = nullptr) { telling = {true, text, ending, 0, 0, 0}; }

void start_console(bool has_watchdog_bitten) {
    UCSR0A = _BV(U2X0);
    UBRR0 = (F_CPU / 4 / BAUD_RATE - 1) / 2;
    UCSR0C = _BV(UCSZ01) | _BV(UCSZ00);
    UCSR0B = _BV(RXEN0) | _BV(TXEN0) | _BV(RXCIE0);
    if (has_watchdog_bitten) begin_text(PSTR("# the watchdog has restarted the board"));
}

char *next_line() {
    static char line[IL_MAX_LINE + 1];
    static uint8_t length;
    static const char *refusal;
    static char first_letter;

    // A flood could fill the queue as fast as this empties it, so the bytes are counted.
    for (uint8_t count = 0; count < 128 && !waiting_answer && !received.is_empty(); count++) {
        char byte = received.take();
        if (byte == GAP) {
            refusal = PSTR("refused: bytes were lost; send each line when the last is answered");
            first_letter = NOT_TEXT;
            if (HAS_REPORTS_BY_LINE) lose_inputs();  // A report of a train may have been among them.
            return nullptr;
        }
        if (byte != '\n' && byte != '\r') {
            if (!first_letter && byte != ' ' && byte != '\t') first_letter = byte;
            if (length < IL_MAX_LINE) {
                line[length++] = byte;
            } else if (!refusal) {
                refusal = PSTR("refused: the line is too long");
            }
            continue;
        }
        bool needs_answer = first_letter && first_letter != '#';
        if (needs_answer) answer(refusal);
        line[length] = 0;
        length = first_letter = 0;
        refusal = nullptr;
        if (needs_answer && !waiting_answer) return line;
    }
    return nullptr;
}

void tell(uint16_t output) { untold[output / 8] |= bit_in_byte(output); }
void answer(const char *text) { waiting_answer = text; }

// Signals that fall are told first, and those that clear last.
static uint8_t rank_of(uint16_t output) {
    uint8_t stop = stop_of(output);
    if (stop == IL_NO_WORD) return 1;
    return il_word(output) == stop ? 0 : 2;
}

static bool begin_output() {
    uint16_t best = IL_NONE;
    uint8_t best_rank = 3;
    for (uint16_t byte = 0; byte < sizeof untold && best_rank; byte++) {
        uint16_t output = 8 * byte;
        for (uint8_t bits = untold[byte]; bits; bits >>= 1, output++) {
            if (!(bits & 1)) continue;
            uint8_t rank = rank_of(output);
            if (rank < best_rank) best = output, best_rank = rank;
        }
    }
    if (best == IL_NONE) return false;
    untold[best / 8] &= ~bit_in_byte(best);
    uint8_t word = il_word(best);
    telling = {word != IL_NO_WORD, nullptr, nullptr, best, word, 0};
    return true;
}

static bool begin_alarm_of_chip() {
    uint32_t changed = silent_chips() ^ told_silent;
    if (!(CHIP_COUNT || SHIFT_IN_CHIPS) || !changed) return false;
    uint8_t row = __builtin_ctzl(changed);
    told_silent ^= 1ul << row;
    begin_text(CHIP_ALARMS[row], told_silent >> row & 1 ? PSTR(" silent") : PSTR(" off"));
    return true;
}

static char next_letter() {
    if (!telling.text) return il_letter(telling.output, telling.word, telling.index++);
    if (telling.ending && !pgm_read_byte(telling.text)) begin_text(telling.ending);
    return pgm_read_byte(telling.text++);
}

// At most one line is begun in a scan.
void write_console() {
    if (!telling.is_open && !begin_output() && !begin_alarm_of_chip() && waiting_answer) {
        begin_text(waiting_answer);
        waiting_answer = nullptr;
    }
    for (uint8_t room = sending.room(); room && telling.is_open; room--) {
        char letter = next_letter();
        telling.is_open = letter;
        sending.put(letter ? letter : '\n');
    }
    if (!sending.is_empty()) UCSR0B |= _BV(UDRIE0);
}
