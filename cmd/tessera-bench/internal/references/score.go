package references

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"tessera/search"
)

// A score contains line counts summed over all functions of a repository.
type score struct {
	functionCount, referenceCount, unknownCount int
	// True and false positives, among resolved rows and among rows matched by name.
	resolvedTrue, resolvedFalse, byNameTrue, byNameFalse int
	differences                                          []difference
}

type difference struct {
	kind, function, text string
	location
}

// addFunction compares Tessera's rows for f with the ground truth.
func (s *score) addFunction(f *function, rows []search.Reference, truth *groundTruth) {
	s.functionCount++
	s.referenceCount += len(f.uses)
	listed := map[location]bool{}
	for _, row := range rows { // resolved rows are sorted first
		loc := location{row.FilePath, row.Line}
		// The query a.f also matches f in b/a, whose references are scored under that function.
		isOtherFunction := strings.HasSuffix(trimExtension(row.Target.FilePath), "/"+trimExtension(f.file))
		if listed[loc] || row.Via != "" || !truth.files[loc.file] || isOtherFunction || f.nonFunctions[location{row.Target.FilePath, row.Target.Line}] {
			continue
		}
		listed[loc] = true
		var kind string
		switch resolved := row.Confidence == "resolved"; {
		case f.uses[loc] && resolved:
			s.resolvedTrue++
			continue
		case f.uses[loc]:
			s.byNameTrue++
			kind = "unresolved"
		case truth.isUnresolved(f.name, loc, row.Text):
			s.unknownCount++
			continue
		case resolved:
			s.resolvedFalse++
			kind = "wrong"
		default:
			s.byNameFalse++
			kind = "false"
		}
		s.differences = append(s.differences, difference{kind, f.query, row.Text, loc})
	}
	compareLocations := func(a, b location) int { return cmp.Or(cmp.Compare(a.file, b.file), a.line-b.line) }
	for _, loc := range slices.SortedFunc(maps.Keys(f.uses), compareLocations) {
		if !listed[loc] {
			s.differences = append(s.differences, difference{"missed", f.query, f.name, loc})
		}
	}
}

// metrics are the precision and recall of resolved rows, the recall of all rows, and the number of name-only false
// positives per true reference.
type metrics struct{ precision, resolvedRecall, recall, falsePositiveRate float64 }

func (s *score) computeMetrics() metrics {
	divide := func(numerator, denominator int) float64 { return float64(numerator) / float64(max(denominator, 1)) }
	return metrics{divide(s.resolvedTrue, s.resolvedTrue+s.resolvedFalse), divide(s.resolvedTrue, s.referenceCount), divide(s.resolvedTrue+s.byNameTrue, s.referenceCount), divide(s.byNameFalse, s.referenceCount)}
}

func (r metrics) meetsTarget(target metrics) bool {
	return r.precision >= target.precision && r.resolvedRecall >= target.resolvedRecall && r.recall >= target.recall && r.falsePositiveRate <= target.falsePositiveRate
}
