package corpus

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"

	"tessera/cmd/tessera-bench/internal/harness"
	"tessera/cmd/tessera-bench/internal/require"
	"tessera/internal/toolapi"
	"tessera/search"
)

// A Query is a tool call, with a category for reporting.
type Query struct {
	Kind string
	Args toolapi.Args
}

// GrepLimit is the limit argument of a timed grep.
const GrepLimit = 50

// NewGrepQuery returns a query for the grep tool.
func NewGrepQuery(kind string, args toolapi.GrepArgs) Query {
	args.Limit = GrepLimit
	return Query{kind, args}
}

// GenerateWorkload returns the selective greps, the ranked searches and the exact symbol queries.
func (c *Corpus) GenerateWorkload(b *harness.Bench, server *harness.Client) []Query {
	v := c.SampleVocabulary(b.NewRand(0))
	return slices.Concat(v.generateSelectiveGreps(), v.GenerateSearches(), c.generateSymbolQueries(server, b.NewRand(1)))
}

// generateSelectiveGreps returns 42 patterns that contain indexable literals, six of each kind.
func (v *Vocabulary) generateSelectiveGreps() (queries []Query) {
	const countPerKind = 6
	for i := range countPerKind {
		a, b, c := v.Rare[i], v.Rare[countPerKind+i], v.Rare[2*countPerKind+i]
		expression := strings.Replace(v.Pairs[i], " ", ".*", 1)
		if name := v.Calls[i]; i%2 == 0 {
			expression = `\b` + name[:len(name)-2] + `\w+\(`
		}
		queries = append(queries,
			NewGrepQuery("rare identifier", toolapi.GrepArgs{Pattern: a, Literal: true}),
			NewGrepQuery("common identifier", toolapi.GrepArgs{Pattern: v.Common[i], Literal: true}),
			NewGrepQuery("phrase", toolapi.GrepArgs{Pattern: v.Phrases[i], Literal: true}),
			NewGrepQuery("regular expression", toolapi.GrepArgs{Pattern: expression}),
			NewGrepQuery("alternation", toolapi.GrepArgs{Pattern: b + "|" + c + "|" + v.Calls[countPerKind+i]}),
			NewGrepQuery("case-insensitive", toolapi.GrepArgs{Pattern: strings.ToLower(v.Rare[3*countPerKind+i]), Literal: true, IgnoreCase: true}),
			// Concatenated halves of real identifiers, so that the index cannot reject the pattern by its characters
			// alone.
			NewGrepQuery("absent", toolapi.GrepArgs{Pattern: a[:len(a)/2+1] + b[len(b)/2-1:], Literal: true}),
		)
	}
	return queries
}

var wordStartPattern = regexp.MustCompile(`([a-z])([A-Z])`)

// GenerateSearches returns 36 ranked queries, nine of each kind.
func (v *Vocabulary) GenerateSearches() (queries []Query) {
	const countPerKind = 9
	newSearch := func(kind, text string) Query { return Query{kind, toolapi.SearchArgs{Query: text}} }
	for i := range countPerKind {
		words := strings.ReplaceAll(wordStartPattern.ReplaceAllString(v.Rare[countPerKind+i], "$1 $2"), "_", " ")
		queries = append(queries,
			newSearch("identifier", v.Calls[i]),
			newSearch("words of a name", strings.ToLower(words)),
			newSearch("common words", v.Common[i]+" "+v.Common[countPerKind+i]),
			newSearch("prose", v.Phrases[countPerKind+i]),
		)
	}
	return queries
}

// GenerateTasks returns 20 issue reports of 5 KB, each with a title, prose, code and a stack trace. Their terms are
// sampled from the whole corpus, which is the worst case for ranking.
func (c *Corpus) GenerateTasks(b *harness.Bench) (queries []Query) {
	const count, size, frameCount = 20, 5000, 8
	v, random := c.SampleVocabulary(b.NewRand(0)), b.NewRand(5)
	files := c.ListCodeFiles(random)
	pickRandom := func(list []string) string { return list[random.IntN(len(list))] }
	for range count {
		text := fmt.Sprintf("%s: %s\n", pickRandom(v.Calls), pickRandom(v.Phrases))
		for range frameCount {
			text += fmt.Sprintf("    at %s (/build/%s:%d:1)\n", pickRandom(v.Calls), pickRandom(files), 1+random.IntN(100))
		}
		for len(text) < size {
			text += fmt.Sprintf("When `%s` %s, %s.\n```\n%s\n%s\n```\n", pickRandom(v.Rare), pickRandom(v.Phrases), pickRandom(v.Phrases), pickRandom(v.Lines), pickRandom(v.Lines))
		}
		queries = append(queries, Query{"task", toolapi.SearchArgs{Query: text}})
	}
	return queries
}

// generateSymbolQueries returns 36 exact queries, each for a function or type in a different file.
func (c *Corpus) generateSymbolQueries(server *harness.Client, random *rand.Rand) (queries []Query) {
	const expected = 36
	seen := map[string]bool{}
	for _, file := range c.ListCodeFiles(random) {
		outline := require.Value(server.Fetch[toolapi.FileContextReply](toolapi.FileContextArgs{FilePath: file}))
		symbols := slices.DeleteFunc(outline.Symbols, func(s search.Definition) bool {
			return seen[s.Name] || !slices.Contains([]string{"function", "method", "class", "struct", "interface", "type"}, s.Kind)
		})
		if len(symbols) == 0 {
			continue
		}
		name := symbols[random.IntN(len(symbols))].Name
		seen[name] = true
		queries = append(queries, Query{"exact name", toolapi.SymbolsArgs{Query: name}})
		if len(queries) == expected {
			break
		}
	}
	require.True(len(queries) == expected, "%s has fewer than %d files with definitions; pass a larger directory", c.Source, expected)
	return queries
}
