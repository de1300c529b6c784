package redact

import "tessera/internal/lang"

// scanConfiguration runs the format-specific scans, which find keys that contain no trigger keyword.
func (s *scanner) scanConfiguration() {
	switch {
	case s.dialect == passwordTable:
		s.maskPasswordColumns()
	case s.dialect == markdown:
		s.scanFencedBlocks()
	case s.strictThreshold < strong:
		s.scanSettings()
	}
	if s.dialect == sql {
		s.maskSQLConnects()
	}
}

var fenceChars = newCharset("` ")

// scanFencedBlocks scans each Markdown code block in the language of its info string.
func (s *scanner) scanFencedBlocks() {
	const fence = "```"
	for open := s.findWithin(0, fence, len(s.text)); open >= 0; {
		label := s.skipRun(open, fenceChars)
		start := s.findLineEnd(label)
		end := s.findWithin(start, fence, len(s.text))
		if end < 0 {
			return
		}
		if s.findWithin(label, fence, start-label) >= 0 { // an inline code span
			open = end
			continue
		}
		name := string(s.text[label:s.skipRun(label, alnum)])
		if isOneOf([]byte(name), "console", "dotenv") {
			name = "shell"
		}
		if l := lang.Lookup(name); l != nil && l.SourceType != lang.Docs {
			block := scanner{format: getLanguageFormat(l, false), text: s.text[start:end]}
			block.scanTriggers()
			block.scanConfiguration()
			for _, sp := range block.spans {
				s.maskRange(start+sp.start, start+sp.end)
			}
		}
		open = s.findWithin(s.findLineEnd(end), fence, len(s.text))
	}
}
