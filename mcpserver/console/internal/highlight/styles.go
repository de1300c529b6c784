package highlight

import (
	"slices"
	"strings"
)

// A style defines a language's comment syntax and keywords.
type style struct {
	linePrefixes    []string
	blockDelimiters [2]string
	// keywords extends commonKeywords. Each word has a space on both sides.
	keywords string
	// hasLoneApostrophes is true if ' also occurs unpaired, so that only a single quoted character is a literal.
	hasLoneApostrophes bool
	isCaseInsensitive  bool
}

var cBlock = [2]string{"/*", "*/"}

// getStyle returns the style of language, or that of C if language is unknown.
func getStyle(language string) style {
	s := style{keywords: keywords[language]}
	switch language {
	case "python", "ruby", "shell", "fish", "perl", "r", "elixir", "julia", "nim", "awk", "powershell", "graphql", "notebook",
		"yaml", "toml", "make", "cmake", "dockerfile", "nix":
		s.linePrefixes = []string{"#"}
	case "php", "hcl":
		s.linePrefixes, s.blockDelimiters = []string{"//", "#"}, cBlock
	case "ini":
		s.linePrefixes = []string{"#", ";"}
	case "lisp", "clojure", "assembly":
		s.linePrefixes, s.hasLoneApostrophes = []string{";"}, true
	case "sql":
		s.linePrefixes, s.blockDelimiters, s.isCaseInsensitive = []string{"--"}, cBlock, true
	case "lua":
		s.linePrefixes, s.blockDelimiters = []string{"--"}, [2]string{"--[[", "]]"}
	case "haskell":
		s.linePrefixes, s.blockDelimiters, s.hasLoneApostrophes = []string{"--"}, [2]string{"{-", "-}"}, true
	case "ocaml", "fsharp":
		s.linePrefixes, s.blockDelimiters, s.hasLoneApostrophes = []string{"//"}, [2]string{"(*", "*)"}, true
	case "erlang":
		s.linePrefixes = []string{"%"}
	case "html", "xml":
		s.blockDelimiters = [2]string{"<!--", "-->"}
	case "css":
		s.blockDelimiters = cBlock
	default:
		s.linePrefixes, s.blockDelimiters, s.hasLoneApostrophes = []string{"//"}, cBlock, slices.Contains([]string{"rust", "scala", "c", "cpp"}, language)
	}
	return s
}

func (s style) isKeyword(word string) bool {
	if s.isCaseInsensitive {
		word = strings.ToLower(word)
	}
	word = " " + word + " "
	return strings.Contains(commonKeywords, word) || strings.Contains(s.keywords, word)
}

const (
	commonKeywords = " if else for while return break continue true false null nil "

	classKeywords = " class this new try catch finally throw switch case default do import static public private protected enum interface extends void "
	cKeywords     = " struct union enum typedef static const extern inline volatile sizeof switch case default do goto void int char long short unsigned signed " +
		"float double bool include define ifdef ifndef endif NULL "
	javaKeywords       = classKeywords + "package implements abstract final throws super instanceof synchronized int long boolean char byte float double var record "
	javaScriptKeywords = classKeywords + "function const let var export from async await yield of in typeof instanceof undefined super delete "
	typeScriptKeywords = javaScriptKeywords + "type implements readonly declare namespace as keyof abstract string number boolean unknown never any "
)

var keywords = map[string]string{
	"c":          cKeywords,
	"cpp":        cKeywords + classKeywords + "namespace template typename using virtual override auto constexpr nullptr operator delete explicit noexcept ",
	"objc":       cKeywords + "self interface implementation end property ",
	"csharp":     classKeywords + "namespace using var async await override virtual abstract sealed readonly internal struct record foreach in is as out ref int string bool base ",
	"dart":       javaKeywords + "async await const required late ",
	"elixir":     " def defp defmodule defmacro defstruct do end fn case cond with when alias import use require unless and or not ",
	"go":         " package import func var const type struct interface map chan range switch case default select go defer goto fallthrough iota ",
	"groovy":     javaKeywords + "def ",
	"java":       javaKeywords,
	"javascript": javaScriptKeywords,
	"kotlin":     classKeywords + "package fun val var object when is in as override data sealed open internal suspend companion super ",
	"lua":        " function local end then elseif do in and or not repeat until ",
	"php":        classKeywords + "function namespace use implements abstract final const foreach as elseif trait fn echo ",
	"python":     " def class import from as in is not and or elif try except finally raise with lambda yield async await pass assert del global None True False self ",
	"ruby":       " def class module end do begin rescue ensure raise unless elsif case when then yield self require and or not ",
	"rust":       " fn let mut pub use mod struct enum impl trait type const static match loop in as where async await move ref dyn unsafe self Self crate super ",
	"scala":      classKeywords + "package def val var object trait match with override implicit sealed lazy type ",
	"shell":      " then elif fi do done case esac in function local export ",
	"sql": " select from where and or not in as on join left inner group order by having limit insert into values update set delete " +
		"create alter drop table index primary key references default ",
	"svelte":     javaScriptKeywords,
	"swift":      classKeywords + "func let var struct protocol extension guard in self init override async await throws ",
	"tsx":        typeScriptKeywords,
	"typescript": typeScriptKeywords,
	"vue":        javaScriptKeywords,
}
