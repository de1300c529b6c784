package redact

import (
	"bytes"
	"slices"
	"strings"
)

// A passwordSyntax is how a program's command line specifies a password.
type passwordSyntax uint8

const (
	attachedToOption   passwordSyntax = iota // -pPASSWORD
	separateArgument                         // -p PASSWORD, or attached
	afterUser                                // -u user:PASSWORD
	afterNameAndEquals                       // --from-literal=name=PASSWORD
	afterPrefix                              // pass:PASSWORD, anywhere
	positional                               // the second word after the option
	afterSlash                               // user/PASSWORD@database
	piped                                    // echo PASSWORD | program option
)

// A command is a program that takes a password in an option whose name is not password-like.
type command struct {
	program string // a prefix of the program's name, in lower case
	syntax  passwordSyntax
	options string
}

var commands = [...]command{
	{"mysql", attachedToOption, "-p"}, {"mysqladmin", separateArgument, "password"}, {"mariadb", attachedToOption, "-p"}, {"7za ", attachedToOption, "-p"}, {"7z ", attachedToOption, "-p"}, {"unrar ", attachedToOption, "-p"},
	{"sshpass", separateArgument, "-p"}, {"mongo", separateArgument, "-p"}, {"cqlsh", separateArgument, "-p"}, {"cypher-shell", separateArgument, "-p"},
	{"login ", separateArgument, "-p"},                                                                                                                 // docker, podman, helm, az, oc
	{"sqlcmd", separateArgument, "-P"}, {"bcp ", separateArgument, "-P"}, {"ipmitool", separateArgument, "-P"}, {"mosquitto_", separateArgument, "-P"}, //nolint:misspell // the name of a program
	{"unzip ", separateArgument, "-P"}, {"zip ", separateArgument, "-P"},
	{"redis-cli", separateArgument, "-a"}, {"valkey-cli", separateArgument, "-a"}, {"ldap", separateArgument, "-w"},
	{"convertto-securestring", separateArgument, "-String"},
	{"curl", afterUser, "-u -U --user --proxy-user -su"}, {"smbclient", afterUser, "-U --user"},
	{"create secret", afterNameAndEquals, "--from-literal"},
	{"openssl", afterPrefix, "pass:"},
	{"htpasswd", positional, "-b -bc -cb -bB -Bb -Bbc -cbB"}, {"rabbitmqctl", positional, "add_user change_password"},
	{"sqlplus", afterSlash, ""}, {"sqlldr", afterSlash, ""}, {"expdp", afterSlash, ""}, {"impdp", afterSlash, ""}, {"rman ", afterSlash, ""},
	{"chpasswd", piped, ""}, {"login ", piped, "--password-stdin"}, {"sudo ", piped, "-S"}, {"passwd ", piped, "--stdin"},
}

// maxArguments limits how many arguments of a command are examined.
const maxArguments = 24

// maskCommand masks the password passed to the program whose name starts with text[start:end].
func (s *scanner) maskCommand(start, end int) int {
	if wordChars[s.getByte(start-1)] {
		return end
	}
	nameEnd := s.skipAtMost(end-1, wordChars, maxLookaround)
	if !space[s.getByte(nameEnd)] && !quote[s.getByte(nameEnd)] && !s.hasPrefixFold(start, "chpasswd") {
		return end
	}
	args := s.splitArguments(nameEnd)
	for _, c := range commands {
		if s.hasPrefixFold(start, c.program) {
			s.maskPasswordArgument(c, start, args)
		}
	}
	return end
}

var (
	argumentChars      = newInverseCharset(" \t\r\n\"'`;|&<>\\()")
	argumentSeparators = newCharset(" \t,")
)

// splitArguments returns the arguments of the command whose name ends at i, including their quotes. The command may
// be written as a list of strings.
func (s *scanner) splitArguments(i int) (args []span) {
	if quote[s.getByte(i)] || s.getByte(i) == '(' {
		i++
	}
	for limit := i + maxExpressionBytes; len(args) < maxArguments; {
		i = s.skipArgumentSeparator(i)
		start := i
		for i < limit {
			i = s.skipAtMost(i, argumentChars, maxLookaround)
			closing := s.findClosingQuote(i)
			if closing < 0 {
				break
			}
			i = closing + 1
			if s.getByte(i) == ',' || s.getByte(i) == ']' {
				break
			}
		}
		if i == start || i >= limit {
			break
		}
		args = append(args, span{start: start, end: i})
	}
	return args
}

// skipArgumentSeparator returns the start of the argument after the one that ends at i. A command continues
// on the next line after a continuation character, in a list of strings, and in a YAML list or folded scalar.
func (s *scanner) skipArgumentSeparator(i int) int {
	if afterComma := s.skipOne(i, ","); s.getByte(afterComma-1) == ',' {
		if next := s.skipLayout(s.skipOne(s.skipLayout(afterComma), "[")); quote[s.getByte(next)] || quote[s.getByte(i-1)] && identifierChars[s.getByte(next)] {
			return next
		}
	}
	end := s.skipAtMost(i, argumentSeparators, maxLookaround)
	lineBreak := s.skipOne(end, "\\`^")
	if s.getByte(lineBreak) != '\n' {
		return end
	}
	next := s.skipAtMost(lineBreak+1, blank, maxLookaround)
	switch {
	case lineBreak > end && (s.getByte(end) == '\\' || end > i):
		return next
	case s.dialect != yaml || s.getByte(next) != '-':
		return end
	case s.getByte(next+1) != ' ':
		return next
	case s.hasPrefix(s.skipBack(i, nonSpace)-2, "- ") && !s.isMapping(next):
		return next + 2
	}
	return end
}

// findClosingQuote returns the offset of the quote that closes the one at i on the same line, or -1.
func (s *scanner) findClosingQuote(i int) int {
	if !quote[s.getByte(i)] || bytes.IndexByte([]byte(" +,.);"), s.getByte(i+1)) >= 0 {
		return -1 // the quote closes the string that contains the command
	}
	closing := s.findWithin(i+1, string(s.text[i:i+1]), maxLookaround)
	if closing < 0 || s.findWithin(i, "\n", closing-i) >= 0 {
		return -1
	}
	return closing
}

// trimQuotes returns the bounds of text[start:end] without a pair of enclosing quotes.
func (s *scanner) trimQuotes(start, end int) (int, int) {
	if end-start >= 2 && quote[s.text[start]] && s.text[end-1] == s.text[start] {
		return start + 1, end - 1
	}
	return start, end
}

func (s *scanner) maskPasswordArgument(c command, program int, args []span) {
	if c.syntax == piped && c.options == "" {
		s.maskEchoedValue(program, ":")
	}
	for n, arg := range args {
		start, end := s.trimQuotes(arg.start, arg.end)
		if c.syntax == afterSlash {
			if s.hasPrefixFold(start, "userid=") {
				start += len("userid=")
			}
			if s.maskOracleLogin(start, s.strictThreshold == strong) {
				return
			}
		}
		if c.options == "-String" && n == 0 && start > arg.start {
			s.maskCommandArgument(start, end)
		}
		for option := range strings.FieldsSeq(c.options) {
			if s.hasPrefix(start, option) && start+len(option) <= end {
				s.maskOptionValue(c.syntax, program, span{start: start + len(option), end: end}, args[n+1:])
				if c.syntax != afterNameAndEquals && c.syntax != afterPrefix && start+len(option) == end {
					return // a later -p belongs to another program, as in sshpass -p x ssh -p 22
				}
			}
		}
	}
}

// maskOptionValue masks the password of an option. suffix is the text attached to the option's name.
func (s *scanner) maskOptionValue(syntax passwordSyntax, program int, suffix span, laterArgs []span) {
	start, end := s.skipOne(suffix.start, "="), suffix.end
	switch {
	case syntax == piped && start == end:
		s.maskEchoedValue(program, "")
		return
	case syntax == positional && start == end:
		n := 1
		if s.hasPrefixFold(program, "htpasswd") { // htpasswd takes a file before the user
			n++
		}
		if n >= len(laterArgs) {
			return
		}
		start, end = laterArgs[n].start, laterArgs[n].end
	case syntax == piped || syntax == positional:
		return
	case start >= end && syntax != attachedToOption && syntax != afterPrefix && len(laterArgs) > 0 && s.getByte(s.skipQuote(laterArgs[0].start)) != '-':
		start, end = laterArgs[0].start, laterArgs[0].end
	}
	start, end = s.trimQuotes(min(start, end), end)
	if syntax == afterUser || syntax == afterNameAndEquals {
		separators := ":%"
		if syntax == afterNameAndEquals {
			separators = "="
		}
		operatorIndex := bytes.IndexAny(s.text[start:end], separators)
		if operatorIndex < 0 || s.hasPrefix(start, "${") && s.getByte(start+operatorIndex+1) == '-' {
			return
		}
		start, end = s.trimQuotes(start+operatorIndex+1, end)
	}
	s.maskCommandArgument(start, end)
}

// maskEchoedValue masks the text that "echo" pipes to the program at i, starting after separator.
func (s *scanner) maskEchoedValue(i int, separator string) {
	windowStart := max(i-maxLookaround, 0)
	line := s.text[windowStart:i]
	echo := bytes.LastIndex(line, []byte("echo "))
	if echo < 0 || bytes.Count(line[echo:], []byte("|")) != 1 ||
		bytes.Count(line[echo:], []byte("\n")) > bytes.Count(line[echo:], []byte("\\\n"))+bytes.Count(line[echo:], []byte("|\n")) {
		return
	}
	args := slices.DeleteFunc(s.splitArguments(windowStart+echo+len("echo")), func(a span) bool { return s.text[a.start] == '-' })
	if len(args) != 1 || s.getByte(s.skipBlanks(args[0].end)) != '|' {
		return
	}
	start, end := s.trimQuotes(args[0].start, args[0].end)
	if index := s.findWithin(start, separator, end-start); index >= 0 {
		s.maskCommandArgument(index+len(separator), end)
	}
}

func (s *scanner) maskCommandArgument(start, end int) {
	// Do not mask a port mapping, as in "docker run --name mysql -p3306:3306", or the start of $(command).
	value := s.text[start:end]
	isPort := bytes.Contains(value, []byte(":")) && countBytes(value, nonNumericChars) <= 2
	if !isPort && s.getByte(start) != '$' && s.getByte(start) != '%' || s.hasPrefix(start, "${") {
		s.maskValue(start, end, certain)
	}
}
