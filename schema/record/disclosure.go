package record

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
)

// A DisclosedFile is a file that a reply named or quoted.
type DisclosedFile struct {
	ProjectID int64 `json:"project_id"`
	// Path is relative to the project root. It ends with a slash for a directory.
	Path string `json:"file_path"`
	// Lines contains the lines that the reply showed, wholly or in part. It is empty if the reply only named the file.
	Lines LineRanges `json:"lines,omitempty"`
}

// Compare orders files by project ID, then by path.
func (f DisclosedFile) Compare(other DisclosedFile) int {
	return cmp.Or(cmp.Compare(f.ProjectID, other.ProjectID), strings.Compare(f.Path, other.Path))
}

// A FileSummary aggregates the calls that disclosed one file. Its Lines are the union of theirs.
type FileSummary struct {
	DisclosedFile
	ProjectName string    `json:"project_name"`
	CallCount   int       `json:"calls"`
	AgentIDs    []string  `json:"agent_ids"`
	FirstAt     time.Time `json:"first_at"`
	LastAt      time.Time `json:"last_at"`
}

// A LineRange is an inclusive range of 1-based line numbers.
type LineRange struct{ First, Last int }

// LineRanges is a set of lines, as ascending ranges that neither overlap nor touch. Its text form is "1-5,9".
type LineRanges []LineRange

// Add returns the union of ranges and added. It may modify ranges.
func (ranges LineRanges) Add(added LineRange) LineRanges {
	start, _ := slices.BinarySearchFunc(ranges, added.First-1, func(r LineRange, line int) int { return cmp.Compare(r.Last, line) })
	end := start
	for ; end < len(ranges) && ranges[end].First <= added.Last+1; end++ {
		added = LineRange{min(added.First, ranges[end].First), max(added.Last, ranges[end].Last)}
	}
	return slices.Replace(ranges, start, end, added)
}

// CountLines returns the number of lines in the set.
func (ranges LineRanges) CountLines() (count int) {
	for _, r := range ranges {
		count += r.Last - r.First + 1
	}
	return count
}

func (ranges LineRanges) String() string {
	text, _ := ranges.MarshalText()
	return string(text)
}

// MarshalText implements [encoding.TextMarshaler].
func (ranges LineRanges) MarshalText() (text []byte, _ error) {
	for i, r := range ranges {
		if i > 0 {
			text = append(text, ',')
		}
		text = strconv.AppendInt(text, int64(r.First), 10)
		if r.Last > r.First {
			text = strconv.AppendInt(append(text, '-'), int64(r.Last), 10)
		}
	}
	return text, nil
}

// UnmarshalText implements [encoding.TextUnmarshaler].
func (ranges *LineRanges) UnmarshalText(text []byte) error {
	*ranges = nil
	for item := range strings.FieldsFuncSeq(string(text), func(r rune) bool { return r == ',' }) {
		firstText, lastText, _ := strings.Cut(item, "-")
		first, firstErr := strconv.ParseInt(firstText, 10, 32)
		last, lastErr := strconv.ParseInt(cmp.Or(lastText, firstText), 10, 32)
		if firstErr != nil || lastErr != nil || last < first {
			return fmt.Errorf("invalid line range %q", item)
		}
		*ranges = ranges.Add(LineRange{int(first), int(last)})
	}
	return nil
}
