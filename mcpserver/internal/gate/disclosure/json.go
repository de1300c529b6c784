package disclosure

import (
	"bytes"
	"encoding/json/jsontext"
	"strings"
)

// AddJSON records a reply in the JSON format. It interprets these members of an object at any depth:
//
//	project_id, file_path        the file; a nested object inherits those that precede it
//	files                        if a number, file_path is a directory
//	old_path, skipped_files      other paths in the project
//	content, snippet, signature  lines from start_line; without these, start_line itself, which names a definition
//	text, before, after          lines from line, and their context
//	code                         rows of the text format
//	notes, problem, …            prose
func (c *Collector) AddJSON(reply string) error {
	decoder := jsontext.NewDecoder(bytes.NewBufferString(reply), jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true))
	p := jsonParser{Collector: c, decoder: decoder}
	p.parseValue(&object{file: fileKey{projectID: c.DefaultProjectID}}, ignoredMember)
	return p.err
}

// A member is the meaning of a JSON member's value, or of each element if that is an array.
type member int

const (
	ignoredMember member = iota
	idMember
	projectIDMember
	filePathMember
	fileCountMember
	oldPathMember
	skippedFilesMember
	lineMember
	startLineMember
	contentMember
	textMember
	beforeMember
	afterMember
	codeMember
	proseMember
)

func classifyMember(quotedName []byte) member {
	switch string(quotedName[1 : len(quotedName)-1]) {
	case "id":
		return idMember
	case "project_id":
		return projectIDMember
	case "file_path":
		return filePathMember
	case "files":
		return fileCountMember
	case "old_path":
		return oldPathMember
	case "skipped_files":
		return skippedFilesMember
	case "line":
		return lineMember
	case "start_line":
		return startLineMember
	case "content", "snippet", "signature":
		return contentMember
	case "text":
		return textMember
	case "before":
		return beforeMember
	case "after":
		return afterMember
	case "code":
		return codeMember
	case "notes", "problem", "watch_note", "last_failure":
		return proseMember
	}
	return ignoredMember
}

// An object contains the relevant members of one JSON object.
type object struct {
	file fileKey
	// id is the project ID in a project's status.
	id                              int64
	line, startLine                 int
	contentLineCount, textLineCount int
	beforeLineCount, afterLineCount int
	hasContent, hasCode, hasOwnPath bool
}

// A jsonParser streams a reply without building its values. It stops at the first error.
type jsonParser struct {
	*Collector
	decoder *jsontext.Decoder
	buffer  []byte
	err     error
}

func (p *jsonParser) skipToken() {
	if p.err == nil {
		_, p.err = p.decoder.ReadToken()
	}
}

// parseValue parses the value of member m of parent.
func (p *jsonParser) parseValue(parent *object, m member) {
	switch p.decoder.PeekKind() {
	case '{':
		p.parseObject(parent, m)
	case '[':
		for p.skipToken(); p.err == nil && p.decoder.PeekKind() != ']'; {
			p.parseValue(parent, m)
		}
		p.skipToken()
	default:
		var value jsontext.Value
		switch value, p.err = p.decoder.ReadValue(); {
		case p.err != nil, m == ignoredMember:
		case value.Kind() == '"':
			p.buffer, _ = jsontext.AppendUnquote(p.buffer[:0], value) // invalid UTF-8 is replaced
			p.applyString(parent, m, p.buffer)
		case value.Kind() == '0':
			parent.applyNumber(m, parseLeadingInt(value))
		}
	}
}

func (p *jsonParser) parseObject(parent *object, m member) {
	o := object{file: parent.file}
	for p.skipToken(); p.err == nil && p.decoder.PeekKind() != '}'; {
		var name jsontext.Value
		switch name, p.err = p.decoder.ReadValue(); {
		case p.err != nil:
		case m == skippedFilesMember: // a list of paths for each reason
			p.parseValue(parent, m)
		default:
			p.parseValue(&o, classifyMember(name))
		}
	}
	p.skipToken()
	switch {
	case o.textLineCount > 0:
		p.addFile(o.file, o.line-o.beforeLineCount, o.beforeLineCount+o.textLineCount+o.afterLineCount)
	case o.hasCode:
		p.addFile(o.file, 0, 0)
	case o.hasContent:
		p.addFile(o.file, o.startLine, o.contentLineCount)
	case o.hasOwnPath, o.startLine > 0:
		p.addFile(o.file, o.startLine, 1)
	}
}

func (o *object) applyNumber(m member, n int) {
	switch m {
	case idMember:
		o.id = int64(n)
	case projectIDMember:
		o.file.projectID = int64(n)
	case lineMember:
		o.line = n
	case startLineMember:
		o.startLine = n
	case fileCountMember:
		if o.hasOwnPath {
			o.file.path += "/"
		}
	}
}

func (p *jsonParser) applyString(o *object, m member, text []byte) {
	switch m {
	case filePathMember:
		o.file.path, o.hasOwnPath = string(text), true
	case oldPathMember:
		p.addFile(fileKey{o.file.projectID, string(text)}, 0, 0)
	case skippedFilesMember:
		p.addFile(fileKey{o.id, string(text)}, 0, 0)
	case contentMember:
		o.hasContent = true
		for range bytes.Lines(text) {
			o.contentLineCount++
		}
	case textMember:
		o.textLineCount = 1 + bytes.Count(text, []byte("\n"))
	case beforeMember:
		o.beforeLineCount++
	case afterMember:
		o.afterLineCount++
	case codeMember:
		o.hasCode = true
		for row := range strings.SplitSeq(string(text), "\n") {
			p.addRow(o.file, row)
		}
	case proseMember:
		p.AddProse(string(text))
	}
}
