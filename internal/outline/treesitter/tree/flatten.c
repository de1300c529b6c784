//go:build cgo

#include "flatten.h"

#include <stdlib.h>
#include <time.h>

// These two are passed by value, so they must keep the layout of TSNode and
// TSTreeCursor. The tests compare this file's trees with the binding's own.
typedef struct {
  uint32_t context[4];
  const void *id, *tree;
} Node;

typedef struct {
  const void *tree, *id;
  uint32_t context[3];
} Cursor;

bool ts_parser_set_language(void *parser, const void *language);
void ts_parser_set_timeout_micros(void *parser, uint64_t timeout);
void *ts_parser_parse_string(void *parser, const void *old_tree, const char *text, uint32_t length);
void ts_parser_reset(void *parser);
void ts_tree_delete(void *tree);
Node ts_tree_root_node(const void *tree);
uint32_t ts_node_descendant_count(Node);
uint32_t ts_node_start_byte(Node);
uint32_t ts_node_end_byte(Node);
uint16_t ts_node_symbol(Node);
bool ts_node_is_named(Node);
bool ts_node_is_missing(Node);
Cursor ts_tree_cursor_new(Node);
void ts_tree_cursor_delete(Cursor *);
Node ts_tree_cursor_current_node(const Cursor *);
uint16_t ts_tree_cursor_current_field_id(const Cursor *);
bool ts_tree_cursor_goto_first_child(Cursor *);
bool ts_tree_cursor_goto_next_sibling(Cursor *);
bool ts_tree_cursor_goto_parent(Cursor *);

static FlatNode flat_node(const Cursor *cursor, uint32_t parent) {
  Node node = ts_tree_cursor_current_node(cursor);
  return (FlatNode){
      .start = ts_node_start_byte(node),
      .end = ts_node_end_byte(node),
      .parent = parent,
      .symbol = ts_node_symbol(node),
      .field = ts_tree_cursor_current_field_id(cursor),
      .named = ts_node_is_named(node),
      .missing = ts_node_is_missing(node),
  };
}

static FlatTree flatten(Node root, uint32_t max_depth) {
  uint32_t capacity = ts_node_descendant_count(root) + 1;
  FlatTree flat = {.nodes = calloc(capacity, sizeof(FlatNode)), .count = 1};
  if (flat.nodes == NULL) abort(); // as tree-sitter does

  Cursor cursor = ts_tree_cursor_new(root);
  uint32_t parent = 0, depth = 0;
  do {
    if (flat.count == capacity) { // the count can miss nodes that error recovery made
      capacity *= 2;
      flat.nodes = realloc(flat.nodes, capacity * sizeof(FlatNode));
      if (flat.nodes == NULL) abort();
    }
    uint32_t index = flat.count++;
    flat.nodes[index] = flat_node(&cursor, parent);
    if (depth == max_depth) {
      flat.too_deep = true;
    } else if (ts_tree_cursor_goto_first_child(&cursor)) {
      parent = index;
      depth++;
      continue;
    }
    flat.nodes[index].after = flat.count;
    while (parent != 0 && !ts_tree_cursor_goto_next_sibling(&cursor)) {
      ts_tree_cursor_goto_parent(&cursor);
      flat.nodes[parent].after = flat.count;
      parent = flat.nodes[parent].parent;
      depth--;
    }
  } while (parent != 0);
  ts_tree_cursor_delete(&cursor);
  return flat;
}

// work_micros is the processor time that this thread has had or, on Windows, the time that has passed.
static uint64_t work_micros(void) {
#ifdef _WIN32
  return (uint64_t)clock() * 1000000 / CLOCKS_PER_SEC;
#else
  struct timespec t;
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &t);
  return (uint64_t)t.tv_sec * 1000000 + t.tv_nsec / 1000;
#endif
}

FlatTree tessera_parse_flat(void *parser, const void *language, const char *text, uint32_t length,
                            uint64_t timeout_micros, uint32_t max_depth) {
  tessera_enter_language(language);
  ts_parser_set_language(parser, language);
  // Tree-sitter's limit also counts the time spent waiting for a processor. A
  // parse that it cuts short goes on from there, so a busy machine costs no outline.
  void *tree = NULL;
  for (uint64_t start = work_micros(), used = 0; tree == NULL && used < timeout_micros; used = work_micros() - start) {
    ts_parser_set_timeout_micros(parser, timeout_micros - used);
    tree = ts_parser_parse_string(parser, NULL, text, length);
  }
  if (tree == NULL) {
    ts_parser_reset(parser); // drops the half-built tree, and the pointer to text
    return (FlatTree){.timed_out = true};
  }
  FlatTree flat = flatten(ts_tree_root_node(tree), max_depth);
  ts_tree_delete(tree);
  return flat;
}
