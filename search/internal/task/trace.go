package task

import (
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"

	"tessera/internal/util/lazy"
)

// A frameFormat matches one stack frame syntax. Its capture groups are file, line and function.
type frameFormat struct {
	*regexp.Regexp
	// isOutermostFirst is true if the failing frame is printed last, with a source line below each frame.
	isOutermostFirst bool
}

var frameFormats = sync.OnceValue(func() (formats []frameFormat) {
	groups := strings.NewReplacer(
		"FILE", `(?P<file>(?:[A-Za-z]:)?[^\s:()"']+\.\w+)`, "LINE", `(?P<line>\d+)`, "FUNCTION", `(?P<function>[^\s(]+)`, "HEX", `0x[0-9a-fA-F]+`)
	addFormats := func(isOutermostFirst bool, patterns ...string) {
		for _, p := range patterns {
			formats = append(formats, frameFormat{regexp.MustCompile("^" + groups.Replace(p)), isOutermostFirst})
		}
	}
	addFormats(true,
		`File "(?P<file>[^"]+)", line LINE(?:,? in FUNCTION)?`,   // Python
		`(?:File )?(?P<file>\S+\.pyx?)(?::LINE,?)? in FUNCTION`,  // IPython
		`(?P<file>\S+\.py):LINE:(?: in FUNCTION| \w+Error)?\s*$`, // pytest
	)
	addFormats(false,
		`at (?:\S+/)?FUNCTION\((?:FILE(?::LINE)?|Unknown Source|Native Method)\)`,                        // Java, Kotlin, Scala
		`at (?:async |new )?(?:FUNCTION (?:\[as \S+\] )?\()?(?:[\w-]+:/+)?(?:[\w.-]+:\d+)?FILE:LINE:\d+`, // V8, and the second line of Rust
		`(?:FUNCTION@|❯ (?:FUNCTION )?)(?:[\w-]+:/+)?(?:[\w.-]+:\d+)?FILE:LINE:\d+`,                      // Firefox, Safari, Vitest
		`at (?P<function>[^\s(]+\.[^\s(]+)\(.*\)(?: in (?P<file>.+):line LINE)?$`,                        // C#
		`(?:from )?FILE:LINE:in .(?:\w+ (?:\(\d+ levels\) )?in )?(?P<function>[^']+)'`,                   // Ruby
		`#\d+ FILE\(LINE\): `,                                                                              // PHP, which names the callee
		`#\d+\s+HEX in FUNCTION(?:.*\sFILE:LINE)?`,                                                         // GDB, sanitizers
		`#\d+\s+FUNCTION .* at FILE:LINE`,                                                                  // GDB's innermost frame
		`(?:==\d+==\s+)?(?:at|by) HEX: FUNCTION.*?(?:\(FILE:LINE\))?$`,                                     // Valgrind
		`(?:\* )?frame #\d+: HEX \S+\x60FUNCTION.*?(?: at FILE:LINE\S*)?$`,                                 // LLDB
		`\d+\s+(?:\S+\s+)?HEX (?:- |(?:\w+ |#\d+ )*)FUNCTION.*?(?:(?: at |\()FILE:LINE\S*)?$`,              // Swift, and Rust's full backtrace
		`\d+: (?P<function><.+>::\S+|\S+::\S+)$`,                                                           // Rust
		`(?:\[[\s\d.]+\]\s+)?(?:RIP: \d+:|\? )?(?P<function>[\w.]+)\+HEX/HEX(?: FILE:LINE)?`,               // Linux
		`(?:\([\w. -]+\) )?FILE:LINE: (?:anonymous fn/\d+ in )?(?P<function>[\w.:]+[?!]?)/\d+$`,            // Elixir
		`FILE:LINE: in (?:(?:function|method|field|local|upvalue) '(?P<function>[^']+)'|function <|main)`,  // Lua
		`(?:created by )?(?P<function>[\w./-]+\.(?:\(\*?[\w.\[\]]+\)\.)?[\w.\[\]]+)\((?:[{}, ?.]|HEX)*\)$`, // Go
		`(?:at )?FILE:LINE(?: \+HEX.*)?$`,                                                                  // the second line of Go
	)
	return formats
})

// errorLocation matches the source location in an error message, which is treated as a frame.
var errorLocation = lazy.Regexp(`(?:panicked at (?:'.*', )?|: file | in |^)([^\s:()"']+\.\w+)(?::|, line | on line |: line )(\d+)`)

// A trace is the stack trace being parsed.
type trace struct {
	frames           []SourceLocation
	isOutermostFirst bool
	// expectsFile is true after a line that contains only a function, as in Go and Rust.
	expectsFile bool
	// expectsSource is true immediately after a frame that may be followed by its source line.
	expectsSource bool
}

var (
	traceHeadings = []string{
		"traceback (most recent call", "stack traceback:", "stack backtrace:", "call trace:", " [running]:",
		"during handling of the above", "the above exception was",
	}
	// sourceLine matches IPython's numbered context lines.
	sourceLine = lazy.Regexp(`^(-*> *)?\d+(?:\s|$)`)
)

// parseTraceLine reports whether line is part of a stack trace, and records its frame or source text.
func (r *parser) parseTraceLine(raw, line string) bool {
	if frame, format, ok := parseFrame(line); ok && !isPlainCall(line, frame) {
		r.addFrame(frame, format)
		return true
	}
	isSource := r.trace.expectsSource && raw != strings.TrimLeft(raw, " \t") && !isError(line)
	r.trace.expectsSource = false
	switch numberedLine := sourceLine().FindStringSubmatch(line); {
	case r.trace.isOutermostFirst && numberedLine != nil && numberedLine[1] == "":
		return true // a context line
	case r.trace.isOutermostFirst && numberedLine != nil, isSource:
		r.Passages = append(r.Passages, Passage{Trace, line})
		return true
	}
	isHeading := containsAny(strings.ToLower(line), traceHeadings...) || strings.EqualFold(line, "stack trace:")
	if isHeading || isError(line) {
		r.endTrace()
	}
	if !strings.ContainsAny(line, digits) {
		return isHeading
	}
	if m := errorLocation().FindStringSubmatch(line); m != nil && hasSourceExtension(m[1]) {
		number, _ := strconv.Atoi(m[2]) // 0 if it overflows
		r.trace.frames = append(r.trace.frames, SourceLocation{Path: normalizePath(m[1]), Line: number})
	}
	return isHeading
}

// isPlainCall distinguishes code such as plt.show() from a Go frame, which has the same syntax.
func isPlainCall(line string, frame SourceLocation) bool {
	return frame.Path == "" && strings.HasSuffix(line, "()") && !strings.ContainsAny(line, "/* ") && !strings.HasPrefix(line, "main.")
}

func (r *parser) addFrame(frame SourceLocation, format frameFormat) {
	t := &r.trace
	if t.expectsFile && frame.Function == "" {
		last := &t.frames[len(t.frames)-1]
		last.Path, last.Line, t.expectsFile = frame.Path, frame.Line, false
		return
	}
	t.frames, t.isOutermostFirst = append(t.frames, frame), format.isOutermostFirst
	t.expectsFile, t.expectsSource = frame.Path == "", format.isOutermostFirst
	if frame.Function != "" {
		r.Passages = append(r.Passages, Passage{Trace, frame.Function[strings.LastIndexByte(frame.Function, '.')+1:]})
	}
}

func (r *parser) endTrace() {
	if r.trace.isOutermostFirst {
		slices.Reverse(r.trace.frames)
	}
	if len(r.trace.frames) > 0 {
		r.Traces = append(r.Traces, r.trace.frames)
	}
	r.trace = trace{}
}

const digits = "0123456789"

// mayBeFrame is a prefilter: every format contains a line number, an address, or one of a few words.
func mayBeFrame(line string) bool {
	return strings.ContainsAny(line, digits) || strings.HasSuffix(line, ")") || containsAny(line, "at ", " in ")
}

func parseFrame(line string) (frame SourceLocation, _ frameFormat, ok bool) {
	const maxFrameBytes = 1000
	if len(line) > maxFrameBytes || !mayBeFrame(line) {
		return frame, frameFormat{}, false
	}
	for _, format := range frameFormats() {
		m := format.FindStringSubmatch(line)
		if m == nil {
			continue
		}
		for i, group := range format.SubexpNames() {
			switch {
			case m[i] == "":
			case group == "file":
				frame.Path = normalizePath(m[i])
			case group == "line":
				frame.Line, _ = strconv.Atoi(m[i]) // 0 if it overflows
			case group == "function":
				frame.Function = demangleFunctionName(m[i])
			}
		}
		frame.Path = path.Join(derivePackageDir(frame), frame.Path)
		return frame, format, true
	}
	return frame, frameFormat{}, false
}

// derivePackageDir returns the directory of a JVM frame, which contains only a base name.
func derivePackageDir(frame SourceLocation) string {
	names := strings.Split(frame.Function, ".")
	classIndex := slices.IndexFunc(names, func(name string) bool { return name != strings.ToLower(name) })
	if classIndex < 0 || !slices.Contains([]string{".java", ".kt", ".scala", ".groovy"}, path.Ext(frame.Path)) {
		return ""
	}
	return path.Join(names[:classIndex]...)
}

var (
	// mangledName matches compiler-generated names: C#'s <Name>d__3.MoveNext, Java's lambda$name$0, Rust's <Type as
	// Trait>::name.
	mangledName = lazy.Regexp(`(?:<>c\w*\.)?<(\w+)>[a-z]__.*|lambda\$(\w+)\$\d+|\$anonfun\$(\w+)\$.*|^<([\w:]+).* as .*>`)
	// nameDecoration matches type arguments, closure names and similar suffixes.
	nameDecoration = lazy.Regexp(`\[.*\]|\x60\d+|(?:\.|::)(?:<\w+>|\{\{closure\}\}|h[0-9a-f]{16}$|(?:func|isra\.|constprop\.|part\.|cold)[\d.]*$|\.?c?ctor$)|<.*>|[(*)]|\$(?:default|\d.*)?$`)
	dotReplacer    = strings.NewReplacer("::", ".", "#", ".", "$.", ".", "$", ".", "+", ".", ":", ".")
)

func demangleFunctionName(rawName string) string {
	name := mangledName().ReplaceAllString(rawName, "$1$2$3$4")
	return strings.Trim(dotReplacer.Replace(path.Base("/"+nameDecoration().ReplaceAllString(name, ""))), "./")
}
