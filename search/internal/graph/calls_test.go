package graph_test

import (
	"fmt"
	"strings"
	"testing"

	"tessera/search"
)

// formatCalls returns each call as "caller:line edge callee", followed by " via name" if it is indirect.
func formatCalls(calls []search.Call) (lines []string) {
	for _, c := range calls {
		lines = append(lines, strings.TrimSuffix(fmt.Sprintf("%s:%d %s %s via %s", c.Caller.QualifiedName, c.Caller.Line, c.Edge, c.QualifiedName, c.Via), " via "))
	}
	return lines
}

func (f *fixture) findPath(from, to string) search.Page[search.Call] {
	f.Helper()
	return must(f.openView(search.Scope{}).FindCallPath(f.Context(), search.PathQuery{From: from, To: to}))(f)
}

var serverSources = files{
	"app/go.mod": "module app\n",
	"app/main.go": `package app
func Main() {
	s := &Server{store: &Disk{}, onClose: flush}
	s.Serve()
	retry(connect)
}
func retry(action func()) { action() }
func connect() { commands["dial"]() }
var commands = map[string]func(){
	"dial": dial,
}
func dial() { dial() }
func flush() {}
`,
	"app/server.go": `package app
type Store interface{ Save() }
type Server struct {
	store   Store
	onClose func()
	onPanic func()
}
func (s *Server) Serve() {
	s.store.Save()
	s.Close()
}
func (s *Server) Close() { s.onClose() }
func (s *Server) Recover() { s.report() }
func (s *Server) report() { s.onPanic() }
`,
	"app/disk.go": `package app
type Disk struct{}
func (*Disk) Save() { write() }
func write() { syncFile() }
func syncFile() {}
`,
}

func TestCalleesListResolvedChainsFirst(t *testing.T) {
	f := newFixture(t, serverSources)
	page := must(f.openView(search.Scope{}).FindCallees(t.Context(), search.ImpactQuery{Name: "Server.Serve"}))(t)
	assertLines(t, formatCalls(page.Results),
		"Server.Serve:9 direct Store.Save", "Server.Serve:10 direct Server.Close", "Server.Serve:9 virtual Disk.Save via Store.Save",
		"Server.Close:12 value flush via Server.onClose", "Disk.Save:3 direct write", "write:4 direct syncFile")
	if last := page.Results[len(page.Results)-1]; last.Confidence != search.ByName || last.Depth != 3 {
		t.Errorf("the last callee is %+v, expected depth 3 and the confidence of the virtual call before it", last)
	}
}

func TestPathFollowsInterfacesValuesAndCallbacks(t *testing.T) {
	f := newFixture(t, serverSources)
	assertLines(t, formatCalls(f.findPath("Main", "write").Results),
		"Main:4 direct Server.Serve", "Server.Serve:9 virtual Disk.Save via Store.Save", "Disk.Save:3 direct write")
	assertLines(t, formatCalls(f.findPath("Main", "dial").Results), "Main:5 value connect", "connect:8 direct commands", "commands:10 value dial")
	assertLines(t, formatCalls(f.findPath("Server", "flush").Results), "Server.Close:12 value flush via Server.onClose")
	assertLines(t, formatCalls(f.findPath("Store.Save", "write").Results), "Disk.Save:3 direct write")
	assertLines(t, formatCalls(f.findPath("dial", "dial").Results), "dial:12 direct dial")
}

func TestBrokenPathNamesTheUnresolvedCall(t *testing.T) {
	f := newFixture(t, serverSources)
	page := f.findPath("Server.Recover", "syncFile")
	assertLines(t, formatCalls(page.Results), "Server.Recover:13 direct Server.report")
	assertNote(t, page.Notes, "server.go:14, where Server.report calls onPanic")
	assertNote(t, page.Notes, "Disk.Save (disk.go:3) -> write -> syncFile")

	page = must(f.openView(search.Scope{}).FindCallPath(t.Context(), search.PathQuery{From: "Main", To: "syncFile", Depth: 3}))(t)
	assertNote(t, page.Notes, "stopped at depth 3")
	assertNote(t, f.findPath("Main", "missing").Notes, `"missing"`)
}

func TestPathPrefersResolvedCallsWithinDepth(t *testing.T) {
	f := newFixture(t, files{"app/a.go": `package app
func start() { first(); register(middle) }
func first() { middle() }
func middle() { end() }
func end() {}
func register(func()) {}
`})
	assertLines(t, formatCalls(f.findPath("start", "end").Results), "start:2 direct first", "first:3 direct middle", "middle:4 direct end")
	page := must(f.openView(search.Scope{}).FindCallPath(t.Context(), search.PathQuery{From: "start", To: "end", Depth: 2}))(t)
	assertLines(t, formatCalls(page.Results), "start:2 value middle", "middle:4 direct end")
}

func TestPathInOtherLanguages(t *testing.T) {
	requireGrammars(t)
	f := newFixture(t, files{
		"java/Job.java": `class Job {
  Job(int n) { new Thread(new Runnable() {
    public void run() {
      javaEnd();
    }
  }); }
  Job() {}
  static void javaEnd() {}
  static void javaStart() { new Job(1); }
}`,
		"python/job.py": `class Base:
    def __init__(self):
        self.setup()
    def setup(self): pass
class Job(Base):
    def setup(self):
        untyped().python_end()
class Other:
    def python_end(self): pass
def python_start():
    Job()
`,
		"rust/src/lib.rs": `trait Task { fn run(&self); }
struct Job;
impl Task for Job { fn run(&self) { rust_end() } }
fn rust_end() {}
fn rust_start(task: &dyn Task) { task.run() }
`,
		"typescript/job.ts": `const scriptEnd = () => {}
class Job {
  handler: () => void
  constructor() {
    this.handler = scriptEnd
  }
  scriptStart() { this.handler() }
}`,
	})
	assertLines(t, formatCalls(f.findPath("javaStart", "javaEnd").Results),
		"Job.javaStart:9 direct Job.Job", "Job.Job:3 value Job.Job.run", "Job.Job.run:4 direct Job.javaEnd")
	assertLines(t, formatCalls(f.findPath("python_start", "python_end").Results),
		"python_start:11 direct Base.__init__", "Base.__init__:3 virtual Job.setup via Base.setup", "Job.setup:7 name Other.python_end")
	assertLines(t, formatCalls(f.findPath("rust_start", "rust_end").Results), "rust_start:5 virtual Job.run via Task.run", "Job.run:3 direct rust_end")
	assertLines(t, formatCalls(f.findPath("scriptStart", "scriptEnd").Results), "Job.scriptStart:7 value scriptEnd via Job.handler")
}
