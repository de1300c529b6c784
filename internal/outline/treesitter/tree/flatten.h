#include <stdbool.h>
#include <stdint.h>

// FlatNode is one node of a tree that is laid out in an array, each node
// before its descendants. Index 0 stands for no node, and 1 is the root.
typedef struct {
  uint32_t start, end; // bytes
  uint32_t parent;
  uint32_t after; // the first index past this node's descendants
  uint16_t symbol, field;
  bool named, missing;
} FlatNode;

typedef struct {
  FlatNode *nodes;
  uint32_t count;
  bool timed_out, too_deep;
} FlatTree;

// tessera_guard_language returns a copy of a grammar that is never freed. A
// thread enters that language before it parses with it.
void *tessera_guard_language(const void *language);
void tessera_enter_language(const void *guarded);
void tessera_zero_scanner(void *guarded);

FlatTree tessera_parse_flat(void *parser, const void *language, const char *text, uint32_t length,
                            uint64_t timeout_micros, uint32_t max_depth);

// The tree-sitter runtime is linked in by github.com/smacker/go-tree-sitter,
// whose headers another module cannot include.
void *ts_parser_new(void);
void ts_parser_delete(void *parser);
uint32_t ts_language_symbol_count(const void *language);
const char *ts_language_symbol_name(const void *language, uint16_t symbol);
uint32_t ts_language_field_count(const void *language);
const char *ts_language_field_name_for_id(const void *language, uint16_t field);
