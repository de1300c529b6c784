//go:build cgo

// Package treesitter is the engine for languages with a tree-sitter grammar. A language describes its
// syntax trees in a [Grammar], and a [Walker] applies those rules to produce an outline.
package treesitter

import (
	"strings"

	sitter "github.com/smacker/go-tree-sitter"

	"tessera/internal/outline/builder"
	"tessera/internal/outline/treesitter/tree"
	"tessera/internal/syntax"
)

// A Node is a node of a syntax tree.
type Node = tree.Node

// A Grammar describes how to read a language's syntax trees. Its strings are space-separated lists of node types,
// unless their comment says otherwise.
type Grammar struct {
	Language *sitter.Language
	// Names lists the identifier nodes. An identifier that no rule consumes is a reference.
	Names string
	// Preamble lists the comments and attributes that can precede a definition.
	Preamble string
	// Prefixes lists the nodes that wrap and begin a definition, such as "export".
	Prefixes string
	// Functions lists the values that make a variable a function.
	Functions string
	// Unbound lists the node types and .fields in a pattern that bind no name.
	Unbound string
	// Self lists the keywords for a method's own object or type.
	Self string
	// Builtins lists the words that are never references when unqualified.
	Builtins string
	// CapitalizedIsConstant is true if a capitalized name in a pattern matches a constant instead of binding a
	// variable.
	CapitalizedIsConstant bool
	// Enclosure is a prefix and suffix for a file that does not parse without them.
	Enclosure [2]string
	// Preprocess rewrites text that the grammar cannot parse. It must preserve every offset.
	Preprocess func(text string) string
	// Rewrites are applied to a file that has syntax errors.
	Rewrites  []Rewrite
	Rules     Rules
	TypeRules TypeRules
}

// Rules maps lists of node types to their rule. For a node without a rule, the walker visits its children.
type Rules map[string]Rule

// A compiledGrammar is a Grammar with its lists converted to lookup tables.
type compiledGrammar struct {
	Grammar
	*tree.Language
	TypeRules
	inferredTypeKeywords, superKeywords map[string]bool
	types                               []NodeType // by TypeID
	unbound, self, builtins             map[string]bool
}

// NodeType contains a grammar's rules and properties for one node type.
type NodeType struct {
	rule                                     Rule
	value                                    ValueRule
	IsName, IsPreamble, isPrefix, IsFunction bool
	isParameter, isSpread                    bool
}

func (g Grammar) compile() *compiledGrammar {
	c := &compiledGrammar{
		Grammar:              g,
		Language:             tree.NewLanguage(g.Language),
		TypeRules:            g.TypeRules,
		inferredTypeKeywords: builder.NewWordSet(g.TypeRules.InferredTypeKeywords),
		superKeywords:        builder.NewWordSet(g.TypeRules.Super),
		unbound:              builder.NewWordSet(g.Unbound),
		self:                 builder.NewWordSet(g.Self),
		builtins:             builder.NewWordSet(g.Builtins + " _ " + g.Self),
	}
	rules, values := expandKeys(g.Rules), expandKeys(g.TypeRules.Values)
	parameters, spreads := builder.NewWordSet(g.TypeRules.ParameterNodes), builder.NewWordSet(g.TypeRules.SpreadNodes)
	names, preamble, prefixes, functions := builder.NewWordSet(g.Names), builder.NewWordSet(g.Preamble), builder.NewWordSet(g.Prefixes), builder.NewWordSet(g.Functions)
	for _, typ := range c.Types() {
		c.types = append(c.types, NodeType{
			rule: rules[typ], value: values[typ], IsName: names[typ], IsPreamble: preamble[typ], isPrefix: prefixes[typ],
			IsFunction: functions[typ], isParameter: parameters[typ], isSpread: spreads[typ],
		})
	}
	return c
}

// expandKeys converts a map whose keys are lists of words to a map whose keys are single words.
func expandKeys[T any](byList map[string]T) map[string]T {
	table := map[string]T{}
	for list, value := range byList {
		for word := range strings.FieldsSeq(list) {
			table[word] = value
		}
	}
	return table
}

// BlankSpans returns text with the given spans replaced by spaces.
func BlankSpans(text string, spans []syntax.Span) string {
	if len(spans) == 0 {
		return text
	}
	out := []byte(text)
	for _, s := range spans {
		for i := s.Start; i < s.End; i++ {
			out[i] = ' '
		}
	}
	return string(out)
}

// A Query is a path from one node to another. Its steps are separated by spaces:
//
//	.name           the child with that field name
//	identifier      the first child of that type
//	first, last     the first or last named child
//	next, previous  a sibling, named or not
//	parent          the parent
//	itself          the node itself
//	is:identifier   the node itself, if it is of that type
//
// Of alternatives separated by "|", the first that matches is used.
// Tree-sitter's own queries are not used, because one takes up to seconds to
// compile for a large grammar, and the first edited file would wait for that.
type Query string

// Find returns the node that q selects from start, or the null node.
func (q Query) Find(start Node) Node {
	for rest := string(q); rest != ""; {
		var path string
		path, rest, _ = strings.Cut(rest, "|")
		if n := followPath(start, path); n.Exists() {
			return n
		}
	}
	return start.None()
}

func followPath(n Node, path string) Node {
	for path != "" && n.Exists() {
		var step string
		step, path, _ = strings.Cut(path, " ")
		switch {
		case step == "":
		case step == "first":
			n = n.FirstNamed()
		case step == "last":
			n = n.LastNamed()
		case step == "parent":
			n = n.Parent()
		case step == "itself":
		case step == "next":
			n = n.Next()
		case step == "previous":
			n = n.Previous()
		case strings.HasPrefix(step, "is:"):
			if n.Type() != step[len("is:"):] {
				return n.None()
			}
		case step[0] == '.' && step != "...":
			n = n.Field(step[1:])
		default:
			n = n.Child(step)
		}
	}
	return n
}
