//go:build cgo

// Some grammars' scanners mishandle a large state: shell writes past the end of
// tree-sitter's buffer, and Ruby and Kotlin abort the process. Only a very long
// here-document marker or absurd nesting makes one. A guarded language discards
// such a state instead, which causes a syntax error in that file.

#include "flatten.h"

#include <stddef.h>
#include <stdlib.h>
#include <string.h>

// Ruby stores a length in one byte.
enum { MAX_STATE = 255, SCRATCH_SIZE = 2048, SMALL_SCANNER = 64 };

typedef unsigned (*Serialize)(void *scanner, char *buffer);

// Guarded begins with the layout of TSLanguage, in versions 13 and 14.
typedef struct {
  uint32_t version, counts[8];
  uint16_t max_alias_sequence_length;
  const void *tables_and_lexers[15];
  uint16_t keyword_capture_token;
  const void *scanner_tables[2];
  void *(*create)(void);
  const void *destroy, *scan;
  Serialize serialize;
  const void *deserialize;
  const void *primary_state_ids; // since version 14

  Serialize unguarded;
} Guarded;

// A scanner does not receive its language, so it is stored in a thread-local variable.
static _Thread_local const Guarded *current;

static unsigned serialize_if_small(void *scanner, char *buffer) {
  _Alignas(8) char scratch[SCRATCH_SIZE];
  unsigned size = current->unguarded(scanner, scratch);
  if (size > MAX_STATE) return 0;
  memcpy(buffer, scratch, size);
  return size;
}

void *tessera_guard_language(const void *language) {
  uint32_t version = *(const uint32_t *)language;
  Guarded *guarded = calloc(1, sizeof(Guarded));
  if (guarded == NULL || version < 13 || version > 14) abort();
  memcpy(guarded, language, version == 13 ? offsetof(Guarded, primary_state_ids) : offsetof(Guarded, unguarded));
  guarded->unguarded = guarded->serialize;
  guarded->serialize = serialize_if_small;
  return guarded;
}

static void *create_zeroed(void) { return calloc(1, SMALL_SCANNER); }

void tessera_zero_scanner(void *guarded) { ((Guarded *)guarded)->create = create_zeroed; }

void tessera_enter_language(const void *guarded) { current = guarded; }
