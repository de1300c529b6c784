package corpus

import (
	"maps"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"tessera/cmd/tessera-bench/internal/require"
)

// A Vocabulary contains terms sampled from a corpus's source files. Each list is shuffled, deduplicated, and has at
// least minVocabularySize entries.
type Vocabulary struct {
	// Rare identifiers occur in one sampled file, and Common ones in at least 2% of them.
	Rare, Common []string
	// Calls are identifiers followed by an opening parenthesis.
	Calls []string
	// Phrases are four consecutive words.
	Phrases []string
	// Pairs are two identifiers from one line, in order, separated by a space.
	Pairs []string
	// Lines are whole lines, trimmed.
	Lines []string
}

const minVocabularySize = 24

const (
	maxSampledFiles = 1000
	// samplesPerFile prevents a few large files from dominating the vocabulary.
	samplesPerFile = 20
)

var (
	identifierPattern = regexp.MustCompile(`\b[A-Za-z_]\w{5,39}\b`)
	compoundPattern   = regexp.MustCompile(`[a-z][A-Z]|[A-Za-z]_[A-Za-z]`)
	callPattern       = regexp.MustCompile(`\b([A-Za-z_]\w{7,39})\(`)
	phrasePattern     = regexp.MustCompile(`\b[a-z]{4,} [a-z]{2,} [a-z]{2,} [a-z]{4,}\b`)
)

// SampleVocabulary builds a Vocabulary from up to maxSampledFiles random source files.
func (c *Corpus) SampleVocabulary(random *rand.Rand) *Vocabulary {
	files := c.ListCodeFiles(random)
	files = files[:min(len(files), maxSampledFiles)]
	v, fileCounts := &Vocabulary{}, map[string]int{}
	for _, file := range files {
		content := c.ReadFile(file)
		if len(content) == 0 || !utf8.Valid(content) {
			continue
		}
		for _, name := range sortUnique(identifierPattern.FindAllString(string(content[:min(len(content), 64<<10)]), -1)) {
			fileCounts[name]++
		}
		lines := strings.Split(string(content), "\n")
		for range samplesPerFile {
			v.addLine(strings.TrimSpace(lines[random.IntN(len(lines))]))
		}
	}
	v.Rare = slices.DeleteFunc(v.Rare, func(name string) bool { return fileCounts[name] > 1 })
	v.Common = slices.DeleteFunc(slices.Collect(maps.Keys(fileCounts)), func(name string) bool { return fileCounts[name] < max(2, len(files)/50) })
	for _, list := range []*[]string{&v.Rare, &v.Common, &v.Calls, &v.Phrases, &v.Pairs, &v.Lines} {
		*list = sortUnique(*list)
		require.True(len(*list) >= minVocabularySize, "%s has too little source code to derive queries from; pass a larger directory", c.Source)
		random.Shuffle(len(*list), func(i, j int) { (*list)[i], (*list)[j] = (*list)[j], (*list)[i] })
	}
	return v
}

func (v *Vocabulary) addLine(line string) {
	if len(line) < 12 || len(line) > 160 || strings.ContainsAny(line, "\x00\r") {
		return
	}
	v.Lines = append(v.Lines, line)
	names := identifierPattern.FindAllString(line, -1)
	for _, name := range names {
		if len(name) >= 8 && compoundPattern.MatchString(name) {
			v.Rare = append(v.Rare, name)
		}
	}
	if len(names) > 1 {
		v.Pairs = append(v.Pairs, names[0]+" "+names[len(names)-1])
	}
	if m := callPattern.FindStringSubmatch(line); m != nil {
		v.Calls = append(v.Calls, m[1])
	}
	if words := phrasePattern.FindString(line); words != "" {
		v.Phrases = append(v.Phrases, words)
	}
}

func sortUnique(list []string) []string {
	slices.Sort(list)
	return slices.Compact(list)
}
