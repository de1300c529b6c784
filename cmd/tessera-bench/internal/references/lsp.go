package references

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"io/fs"
	"net/textproto"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf16"

	"tessera/cmd/tessera-bench/internal/require"
)

// A languageServer provides ground truth through a go-to-definition request for each identifier that matches a
// function name.
type languageServer struct {
	command   []string
	extension string
	// keyword precedes the name in a function definition.
	keyword string
	// tokenPattern matches comments, strings and identifiers. Group 1 is the identifier.
	tokenPattern *regexp.Regexp
	// buildOptions returns the initializationOptions. If it is set, the server must send a notification when the
	// project is loaded.
	buildOptions func(ctx context.Context, dir string) string
}

var (
	pyright = languageServer{
		command: []string{"pyright-langserver", "--stdio"}, extension: ".py", keyword: "def",
		tokenPattern: regexp.MustCompile(`#.*|(?s:""".*?"""|'''.*?''')|"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'|\bf(?:"[^"\n]*"|'[^'\n]*')|(\w+)`),
	}
	rustAnalyzer = languageServer{
		command: []string{"rust-analyzer"}, extension: ".rs", keyword: "fn",
		tokenPattern: regexp.MustCompile(`//.*|(?s:/\*.*?\*/|\bb?r#+".*?"#+|\bb?r"[^"]*"|"(?:\\.|[^"\\])*")|'\\?.'|(\w+)`),
		buildOptions: buildRustOptions,
	}
	// interpolationPattern matches an expression in a Python f-string, and identifierPattern the names in it.
	interpolationPattern, identifierPattern = regexp.MustCompile(`\{[^}]*\}`), regexp.MustCompile(`\w+`)
)

// An identifier is a name in source code. Its column is a 0-based UTF-16 offset.
type identifier struct {
	occurrence
	column   int
	previous string
}

func (s languageServer) scanIdentifiers(file, text string) (identifiers []identifier) {
	line, offset, previous := 1, 0, ""
	add := func(start, end int) {
		line += strings.Count(text[offset:start], "\n")
		before := text[strings.LastIndexByte(text[:start], '\n')+1 : start]
		if strings.TrimSpace(text[offset:start]) != previous {
			previous = ""
		}
		identifiers = append(identifiers, identifier{occurrence{text[start:end], location{file, line}}, len(utf16.Encode([]rune(before))), previous})
		offset, previous = start, text[start:end]
	}
	for _, token := range s.tokenPattern.FindAllStringSubmatchIndex(text, -1) {
		if token[2] >= 0 {
			add(token[2], token[3])
		} else if text[token[0]] == 'f' {
			for _, code := range interpolationPattern.FindAllStringIndex(text[token[0]:token[1]], -1) {
				start := token[0] + code[0]
				for _, name := range identifierPattern.FindAllStringIndex(text[start:token[0]+code[1]], -1) {
					add(start+name[0], start+name[1])
				}
			}
		}
	}
	return identifiers
}

func (s languageServer) run(ctx context.Context, dir string, out io.Writer) {
	var identifiers []identifier
	texts := map[string]string{}
	err := fs.WalkDir(os.DirFS(dir), ".", func(file string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.Type().IsRegular() || filepath.Ext(file) != s.extension {
			return err
		}
		text, err := os.ReadFile(filepath.Join(dir, file))
		texts[file] = string(text)
		identifiers = append(identifiers, s.scanIdentifiers(file, texts[file])...)
		fmt.Fprintf(out, "file\t%s\n", file)
		return err
	})
	require.NoError(err)
	functions, names, aliases := map[position]occurrence{}, map[string]bool{}, map[string]bool{}
	for _, w := range identifiers {
		switch w.previous {
		case s.keyword:
			functions[position{formatFileURL(dir, w.file), w.line, w.column}], names[w.name] = w.occurrence, true
			fmt.Fprintf(out, "func\t%s\n", w.occurrence)
		case "as":
			aliases[w.name] = true
		}
	}
	server := startServer(ctx, s.command)
	defer server.stop()
	s.initialize(ctx, server, dir)
	for i, w := range identifiers {
		if i == 0 || identifiers[i-1].file != w.file {
			server.openDocument(formatFileURL(dir, w.file), texts[w.file])
		}
		if w.previous == s.keyword || !names[w.name] && !aliases[w.name] {
			continue
		}
		targets := server.findDefinition(position{formatFileURL(dir, w.file), w.line, w.column})
		if len(targets) == 0 {
			fmt.Fprintf(out, "unknown\t%s\n", w.occurrence)
		}
		for _, target := range targets {
			// A server may resolve x.into() to the from method that it calls, which is not a reference to that name.
			if f, ok := functions[target]; ok && (f.name == w.name || aliases[w.name]) {
				fmt.Fprintf(out, "use\t%s\t%s\t%d\n", f, w.file, w.line)
			}
		}
	}
}

func formatFileURL(dir, file string) string {
	return (&url.URL{Scheme: "file", Path: filepath.ToSlash(filepath.Join(dir, file))}).String()
}

// A connection is a sequential Language Server Protocol client.
type connection struct {
	cmd    *exec.Cmd
	in     io.Writer
	out    *textproto.Reader
	lastID int
}

type message struct {
	Method                string
	Params, Result, Error json.RawMessage
}

func startServer(ctx context.Context, command []string) *connection {
	cmd := exec.CommandContext(ctx, command[0], command[1:]...)
	in, out := require.Value(cmd.StdinPipe()), require.Value(cmd.StdoutPipe())
	require.NoError(cmd.Start())
	return &connection{cmd: cmd, in: in, out: textproto.NewReader(bufio.NewReader(out))}
}

func (s languageServer) initialize(ctx context.Context, c *connection, dir string) {
	options := "null"
	if s.buildOptions != nil {
		options = s.buildOptions(ctx, dir)
	}
	c.call("initialize", fmt.Sprintf(`{"processId":null,"rootUri":%q,"workspaceFolders":[{"uri":%[1]q,"name":"root"}],
		"capabilities":{"experimental":{"serverStatusNotification":true}},"initializationOptions":%s}`, formatFileURL(dir, ""), options))
	c.send(`"method":"initialized","params":{}`)
	for isLoading := s.buildOptions != nil; isLoading; {
		isLoading = !strings.Contains(string(c.receive().Params), `"quiescent":true`)
	}
}

func (c *connection) stop() { _, _ = c.cmd.Process.Kill(), c.cmd.Wait() }

func (c *connection) openDocument(file, text string) {
	quoted := require.Value(json.Marshal(text))
	c.send(fmt.Sprintf(`"method":"textDocument/didOpen","params":{"textDocument":{"uri":%q,"languageId":"","version":1,"text":%s}}`, file, quoted))
}

type position struct {
	url          string
	line, column int
}

func (c *connection) findDefinition(loc position) (positions []position) {
	result := c.call("textDocument/definition", fmt.Sprintf(`{"textDocument":{"uri":%q},"position":{"line":%d,"character":%d}}`, loc.url, loc.line-1, loc.column))
	var locations []struct {
		URI   string
		Range struct{ Start struct{ Line, Character int } }
	}
	require.NoError(json.Unmarshal(result, &locations))
	for _, l := range locations {
		positions = append(positions, position{l.URI, l.Range.Start.Line + 1, l.Range.Start.Character})
	}
	return positions
}

func (c *connection) call(method, params string) json.RawMessage {
	c.lastID++
	c.send(fmt.Sprintf(`"id":%d,"method":%q,"params":%s`, c.lastID, method, params))
	for {
		m := c.receive()
		if strings.Contains(string(m.Error), "content modified") {
			return c.call(method, params)
		}
		require.True(m.Error == nil, "%s %s: %s", method, params, m.Error)
		if m.Method == "" {
			return m.Result
		}
	}
}

func (c *connection) send(fields string) {
	body := `{"jsonrpc":"2.0",` + fields + "}"
	require.Value(fmt.Fprintf(c.in, "Content-Length: %d\r\n\r\n%s", len(body), body))
}

func (c *connection) receive() (m message) {
	header := require.Value(c.out.ReadMIMEHeader())
	size := require.Value(strconv.ParseInt(header.Get("Content-Length"), 10, 32))
	body := require.Value(io.ReadAll(io.LimitReader(c.out.R, size)))
	require.NoError(json.Unmarshal(body, &m))
	return m
}
