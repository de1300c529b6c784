package redact

import "bytes"

const keyLabel = "PRIVATE KEY"

const (
	// maxKeyGap allows for headers such as DEK-Info, or for the code between two string literals.
	maxKeyGap = 200
	// minKeyLineLength is the length from which a run of base64 counts as a line of a key without further evidence.
	minKeyLineLength = 16
)

var (
	labelChars = newCharset(upperChars + digitChars + " ")
	dash       = newCharset("-")
	dashes     = newCharset("- ")
	// keyBodyChars can occur between the markers, unless code builds the block.
	keyBodyChars = newInverseCharset("\"'`(){}<>$%;")
	// keyLineSeparators can occur between the lines of a key in a comment or a literal.
	keyLineSeparators = newCharset(" \t\r\n\"'`,+.#*/>\\")
)

// maskPrivateKey masks the body of the PEM, OpenSSH or PGP key whose label ends with the words at i. It preserves
// the markers, so that keys can still be found.
func (s *scanner) maskPrivateKey(i int) int {
	label := s.skipBack(i, labelChars)
	if s.getByte(label-1) != '-' || !s.hasPrefix(s.skipAtMost(label, blank, 1), "BEGIN ") {
		return i
	}
	return s.maskKeyBody(s.skipAtMost(i, labelChars, maxLookaround))
}

// maskOpenVPNKey masks the body of a block such as "OpenVPN Static key V1", whose label starts at i.
func (s *scanner) maskOpenVPNKey(i int) int {
	if !s.hasPrefix(i-len("-BEGIN "), "-BEGIN ") {
		return i
	}
	return s.maskKeyBody(max(i, s.findWithin(i, "-----", 64)))
}

// maskKeyBody masks the key after the dashes at i, and returns the offset at which the scan resumes.
func (s *scanner) maskKeyBody(i int) int {
	if s.getByte(i) != '-' {
		return i
	}
	body := s.skipAtMost(i, dash, 5)
	if end := s.maskContiguousKey(body); end > body {
		return end
	}
	return s.maskKeyLines(body)
}

// maskContiguousKey masks everything up to the END marker if no code interrupts the block, and returns the end of
// the masked text, or body.
func (s *scanner) maskContiguousKey(body int) int {
	start := s.skipLineBreaks(body)
	if start == s.skipRun(body, blank) {
		return body // prose that mentions the marker, or a key on one line
	}
	end := start
	for end < len(s.text) && keyBodyChars[s.text[end]] && !s.hasPrefix(end, "----") {
		end++
	}
	if !s.isEndMarker(end) {
		return body
	}
	for end > start && space[s.text[end-1]] || end-2 >= start && s.isEscapedBreak(end-2) {
		end--
		if !space[s.text[end]] {
			end = max(start, s.skipBack(end, backslash))
		}
	}
	s.maskRange(start, end)
	return max(end, body+1)
}

func (s *scanner) isEscapedBreak(i int) bool { return s.hasPrefix(i, `\n`) || s.hasPrefix(i, `\r`) }

// skipLineBreaks skips whitespace, and line breaks that are escaped once or twice.
func (s *scanner) skipLineBreaks(i int) int {
	for {
		i = s.skipRun(i, space)
		switch {
		case s.isEscapedBreak(i):
			i += 2
		case s.getByte(i) == '\\' && s.isEscapedBreak(i+1):
			i += 3
		default:
			return i
		}
	}
}

func (s *scanner) isEndMarker(i int) bool {
	return s.hasPrefix(i, "----") && s.hasPrefix(s.skipAtMost(i, dashes, 6), "END ")
}

// maskKeyLines masks the runs of base64 after a BEGIN marker, ignoring any code or comment markers between them. It
// returns the end of the last run.
func (s *scanner) maskKeyLines(body int) int {
	last := body
	var shortRuns []span // the short runs after the last long one
	for i := body; i < len(s.text) && i-last < maxKeyGap; {
		switch {
		case s.hasPrefix(i, "----"):
			if last > body && s.isEndMarker(i) {
				s.maskLastKeyLine(shortRuns, last, true)
				return last
			}
			i = len(s.text)
		case s.text[i] == '\\' && s.getByte(i+1) != '\\' && s.getByte(i+1) != '/':
			i += 2
		case !base64Std[s.text[i]]:
			i++
		default:
			end := s.skipKeyLine(i)
			if line := s.text[i:end]; len(line) >= minKeyLineLength && (len(line) >= 60 || !isMadeOfWords(line)) && countBytes(line, alnum) > len(line)/2 {
				s.maskRange(i, end)
				last, shortRuns = end, shortRuns[:0]
			} else if countBytes(line, alnum) > 0 {
				shortRuns = append(shortRuns, span{start: i, end: end})
			}
			i = end
		}
	}
	if last > body {
		s.maskLastKeyLine(shortRuns, last, false)
	}
	return last
}

// skipKeyLine skips base64, in which JSON may have escaped the slashes.
func (s *scanner) skipKeyLine(i int) int {
	for i = s.skipRun(i, base64Std); s.hasPrefix(i, `\/`); {
		i = s.skipRun(i+1, base64Std)
	}
	return i
}

// maskLastKeyLine masks those of words, which follow a key's long lines, that can be its short last line.
func (s *scanner) maskLastKeyLine(words []span, start int, isTerminated bool) {
	for _, w := range words {
		gap := bytes.ReplaceAll(bytes.ReplaceAll(s.text[start:w.start], []byte(`\n`), nil), []byte(`\r`), nil)
		next := s.getByte(w.end)
		endsLine := s.isLineEnd(w.end) || next == '\\' || quote[next] || next == '`' || isTerminated && (next == ' ' || next == '&' || next == '<')
		if endsLine && (isTerminated || containsOnly(gap, keyLineSeparators) && (w.end-w.start)%4 == 0) {
			s.maskRange(w.start, w.end)
		}
	}
}
