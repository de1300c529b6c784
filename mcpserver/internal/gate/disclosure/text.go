package disclosure

import (
	"strconv"
	"strings"
)

// AddText records a reply in the text format, in which the first character of a line identifies its type: a
// heading, a numbered row, the footer or a path.
func (c *Collector) AddText(reply string) {
	file := fileKey{projectID: c.DefaultProjectID}
	for line := range strings.Lines(reply) {
		line = strings.TrimSuffix(line, "\n")
		projectTitle, isProject := strings.CutPrefix(line, "# project ")
		switch {
		case line == "":
		case isProject:
			file.projectID = int64(parseLeadingInt(projectTitle))
		case line[0] == '#', line[0] == '@':
			c.addHeading(file.projectID, strings.TrimLeft(line, "#@ "))
		case line[0] == '[':
			c.AddProse(line)
		case '0' <= line[0] && line[0] <= '9':
			c.addRow(file, line)
		default:
			file.path = line
			if line[0] == '"' {
				file.path, _ = strconv.Unquote(line) // written by strconv.Quote
			}
			c.addFile(file, 0, 0)
		}
	}
}

// addRow records a row such as "12:text". A row for a range shows the signature on its first line, unless it is an
// ellipsis, which marks omitted lines.
func (c *Collector) addRow(file fileKey, row string) {
	if strings.TrimLeft(row, "0123456789-") != ":…" {
		c.addFile(file, parseLeadingInt(row), 1)
	}
}

// AddMarkdown records a reply in the Markdown format: a heading for each project, and a list item for each result,
// which a code block may follow.
func (c *Collector) AddMarkdown(reply string) {
	file, nextLine, openFence := fileKey{projectID: c.DefaultProjectID}, 0, ""
	for line := range strings.Lines(reply) {
		line = strings.TrimSuffix(line, "\n")
		switch {
		case openFence != "" && line == openFence:
			openFence = ""
		case openFence != "":
			c.addFile(file, nextLine, 1)
			nextLine++
		case strings.HasPrefix(line, "```"):
			openFence = getFence(line)
		case strings.HasPrefix(line, "## "):
			_, id, _ := strings.CutLast(line, "(project ")
			file.projectID = int64(parseLeadingInt(id))
		case strings.HasPrefix(line, "- `"):
			location, rest := cutCodeSpan(line[len("- "):])
			file.path, nextLine = cutLineSuffix(location)
			if nextLine > 0 && c.LocateFile != nil && len(c.LocateFile(location)) > 0 {
				file.path, nextLine = location, 0 // the suffix is part of the file's name
			}
			c.addFile(file, nextLine, 1)
			if title, _ := cutCodeSpan(strings.TrimPrefix(rest, " ")); nextLine == 0 { // otherwise it may be a line of the file
				c.addHeading(file.projectID, title)
			}
		case strings.HasPrefix(line, "Note: "):
			c.AddProse(line)
		}
	}
}

// getFence returns the run of backticks that text starts with.
func getFence(text string) string { return text[:len(text)-len(strings.TrimLeft(text, "`"))] }

// cutCodeSpan returns the content of the code span that text starts with, and the text after it.
func cutCodeSpan(text string) (content, rest string) {
	fence := getFence(text)
	content, rest, _ = strings.Cut(text[len(fence):], fence)
	if len(fence) > 1 {
		content = strings.TrimSuffix(strings.TrimPrefix(content, " "), " ")
	}
	return content, rest
}
