// Package dockerfile outlines Dockerfiles.
package dockerfile

import (
	"slices"
	"strings"

	"tessera/internal/outline/builder"
	"tessera/internal/outline/lexer"
	"tessera/internal/syntax"
)

var (
	dockerWord    = builder.CompileMultiline(`(?:"(?:[^"\\]|\\.)*"|'[^'\n]*'|[^\s\\]|\\\S)+`)
	dockerUse     = builder.CompileMultiline(`\$\{?([A-Za-z_]\w*)|[-,]from=([\w.-]+)`)
	dockerHeredoc = builder.CompileMultiline(`(?:^|\s)<<-?["']?([A-Za-z_]\w*)`)
)

// An instructionText is one instruction, with its comment lines blanked.
type instructionText struct {
	start int
	text  string
}

// Read finds build stages, their base images, and what ARG and ENV define.
func Read(b *builder.Builder) error {
	stage, stageIndex, known := "", 0, map[string]bool{}
	for _, instruction := range parseInstructions(b) {
		spans, end := dockerWord().FindAllStringIndex(instruction.text, -1), instruction.start+len(instruction.text)
		var words []string
		for _, span := range spans {
			words = append(words, instruction.text[span[0]:span[1]])
		}
		for _, use := range dockerUse().FindAllStringSubmatchIndex(instruction.text, -1) {
			if name := instruction.text[max(use[2], use[4]):use[1]]; known[name] {
				b.AddRef(syntax.Ref{Name: name}, instruction.start+use[0])
			}
		}
		if len(words) < 2 {
			continue
		}
		switch keyword := strings.ToUpper(words[0]); keyword {
		case "FROM":
			words = slices.DeleteFunc(words, func(word string) bool { return strings.HasPrefix(word, "--") })
			image := words[min(1, len(words)-1)]
			if known[image] {
				b.AddRef(syntax.Ref{Name: image, Kind: syntax.Extends}, instruction.start)
			} else {
				b.AddImport(syntax.Import{Path: image}, instruction.start)
			}
			stage, stageIndex = "", len(b.Symbols)
			if len(words) > 3 && words[3] != "_" {
				stage, known[words[3]] = words[3], true
				b.AddSymbol(syntax.Symbol{Name: stage, Kind: syntax.Module}, builder.Extent{Start: instruction.start, End: end})
			}
		case "ARG", "ENV":
			for i, word := range words[1:] {
				name, _, hasValue := strings.Cut(word, "=")
				if builder.IsWord(name) {
					known[name] = true
					offset := builder.Extent{Start: instruction.start + spans[i+1][0], End: instruction.start + spans[i+1][1]}
					if i == 0 {
						offset.Start = instruction.start
					}
					b.AddSymbol(syntax.Symbol{Name: name, Container: stage, Kind: syntax.Variable}, offset)
				}
				if !hasValue && keyword == "ENV" { // the rest is its value
					break
				}
			}
		}
		if stage != "" {
			b.Symbols[stageIndex].EndLine = b.FindLine(end - 1)
		}
	}
	return nil
}

func parseInstructions(b *builder.Builder) (instructions []instructionText) {
	var (
		text        strings.Builder
		start, next int
		markers     []string // of the here-documents that are still open
	)
	for line := range strings.Lines(b.Text) {
		next += len(line)
		switch code := strings.TrimSpace(line); {
		case len(markers) > 0:
			text.WriteString(line)
			if code == markers[0] {
				markers = markers[1:]
			}
		case code == "" || code[0] == '#':
			b.AddPreamble(next-len(line)+lexer.CountLeadingBytes(line, ' '), next)
			text.WriteString(strings.Repeat(" ", len(line)))
			continue
		default:
			text.WriteString(line)
			for _, found := range dockerHeredoc().FindAllStringSubmatch(code, -1) {
				markers = append(markers, found[1])
			}
			if (strings.HasSuffix(code, `\`) || strings.HasSuffix(code, " `")) && next < len(b.Text) {
				continue
			}
		}
		if len(markers) == 0 {
			code := strings.TrimLeft(text.String(), " \t")
			instructions = append(instructions, instructionText{start + text.Len() - len(code), strings.TrimRight(code, " \t\n")})
			text.Reset()
			start = next
		}
	}
	return instructions
}
