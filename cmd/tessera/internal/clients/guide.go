package clients

import (
	"fmt"
	"strings"
	"unicode/utf8"
)

// The markers that delimit the guide in an instruction file.
const (
	guideStart = "<!-- tessera:start -->"
	guideEnd   = "<!-- tessera:end -->"
)

// FormatGuideSection returns guide as a section of an instruction file.
func FormatGuideSection(guide string) string {
	return guideStart + "\n## Searching code\n\n" + guide + guideEnd + "\n"
}

// AddGuide adds guide to the client's instruction file in dir, replacing any earlier guide.
func (c Client) AddGuide(dir, guide string) (changed bool, err error) {
	file, err := Client{File: c.Instructions}.Load(dir)
	if err != nil {
		return false, err
	}
	if !utf8.ValidString(file.text) {
		return false, fmt.Errorf("%s is not valid UTF-8, which clients require; convert it to UTF-8", file.File)
	}
	newline := detectNewline(file.text)
	before, rest, found := strings.Cut(file.text, guideStart)
	_, after, hasEndMarker := strings.Cut(rest, guideEnd)
	switch {
	case found && !hasEndMarker:
		return false, fmt.Errorf("%s has %s but no %s; add the end marker after the guide", file.File, guideStart, guideEnd)
	case !found:
		for strings.TrimPrefix(before, byteOrderMark) != "" && !strings.HasSuffix(before, newline+newline) {
			before += newline
		}
		after = newline
	}
	return file.Save(before + strings.ReplaceAll(strings.TrimSpace(FormatGuideSection(guide)), "\n", newline) + after)
}
