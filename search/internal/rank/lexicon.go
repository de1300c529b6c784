package rank

import (
	"slices"
	"strings"
	"sync"

	"tessera/internal/analyze"
	"tessera/search/internal/role"
)

func newWordSet(words string) map[string]bool {
	set := map[string]bool{}
	for word := range strings.FieldsSeq(words) {
		set[word] = true
	}
	return set
}

// stopWords are the function words of a question, which do not identify code.
var stopWords = newWordSet(`a about across after all also an and any are as at be been before being between both but by can
	could did do does during each for from had has have how if in into is it its me my no not of on onto or our over should
	so such than that the their them then there these they this those through to under used uses using via was we were
	what when where whether which while who why will with within without would you your`)

// definitionKeywords can precede a name in a query for its definition.
var definitionKeywords = newWordSet(`class const def enum fn fun func function interface macro method module protocol struct trait type var`)

// rolesByStem contains the stems that make a query prefer files of a role.
var rolesByStem = map[string]role.Role{
	"test": role.Test, "unittest": role.Test, "benchmark": role.Test, "fixtur": role.Test, "mock": role.Test,
	"exampl": role.Example, "demo": role.Example,
	"legaci": role.Legacy, "deprec": role.Legacy, "compat": role.Legacy,
	"doc": role.Docs, "document": role.Docs, "readm": role.Docs, "guid": role.Docs, "changelog": role.Docs,
}

// abbreviationGroups lists words with their common abbreviations.
const abbreviationGroups = `address addr; allocate allocation alloc; application app; argument arg; asynchronous async;
	attribute attr; authenticate authentication auth authn; authorize authorization auth authz; buffer buf;
	calculate calc; callback cb; certificate cert; channel chan; character char; column col; command cmd; compare cmp;
	configure configuration config cfg conf; connection conn; constant const; context ctx; convert conversion conv;
	count cnt; current cur curr; database db; declaration decl; definition def; delete del; dependency dep deps;
	descriptor desc fd; destination dest dst; development dev; device dev; dictionary dict; difference diff;
	directory dir folder; document doc; element elem; environment env; error err; evaluate eval; exception exc;
	execute execution exec; expression expr; extension ext; filesystem fs; format fmt; function func fn; generate gen;
	header hdr; identifier id ident; image img; implement implementation impl; index idx; information info;
	initialize initialise initialization init; integer int; iterator iter; javascript js; length len; library lib;
	logger log; manager mgr; maximum max; memory mem; message msg; minimum min; network net; number num; object obj;
	operation op; option opt opts; package pkg; packet pkt; parameter param; password passwd pwd; permission perm;
	pointer ptr; position pos; previous prev; process proc; property prop; protocol proto; random rand;
	receive recv; reference ref; regex regexp; remove rm; repository repo; request req; response resp res;
	schedule scheduler sched; sequence seq; server srv; service svc; signal sig; socket sock; source src;
	specification spec; statement stmt; statistics stats; string str; synchronize synchronous sync; system sys;
	template tmpl tpl; temporary temp tmp; terminal tty term; transaction tx txn; typescript ts; utility util;
	value val; variable var; vector vec; version ver; websocket ws; windows win`

// abbreviations maps a stem to its synonyms.
var abbreviations = sync.OnceValue(func() map[string][]string {
	synonyms := map[string][]string{}
	for group := range strings.SplitSeq(abbreviationGroups, ";") {
		stems := strings.Fields(group)
		for i, word := range stems {
			stems[i] = analyze.Stem(word)
		}
		for _, a := range stems {
			for _, b := range stems {
				if a != b && !slices.Contains(synonyms[a], b) {
					synonyms[a] = append(synonyms[a], b)
				}
			}
		}
	}
	return synonyms
})

// deriveRelatedStems returns related stems that the stemmer does not conflate with stem: parse and parser, log and
// logger, resolve and resolution.
func deriveRelatedStems(stem string) []string {
	const minStemLength = 3
	if base, ok := strings.CutSuffix(stem, "olut"); ok {
		return []string{base + "olv"}
	}
	for _, suffix := range []string{"er", "or"} {
		if base, ok := strings.CutSuffix(stem, suffix); ok && len(base) >= minStemLength {
			return []string{analyze.Stem(base + "ing")}
		}
	}
	if len(stem) < minStemLength || stem[0] < 'a' || stem[0] > 'z' {
		return nil
	}
	base := strings.TrimSuffix(stem, "e")
	return []string{base + "er", base + base[len(base)-1:] + "er", base + "or"}
}

// genericWords are generic programming terms, which rarely identify specific code.
var genericWords = newWordSet(`add added adds allow allows based code correct correctly custom defined ensure fix fixed fixes
	functionality handled handles handling happen happens implementation implementations implemented implements improve
	internal internally internals like logic make management mechanism missing now properly support supports
	update updated use work works`)

// reportWords are common in issue reports on any subject.
var reportWords = newWordSet(`actual actually again already always anyone appears because believe bug currently def didn doesn don
	etc even example expect expected fine following get gets getting gives guess happy hello here hi however idea import
	instead isn issue just know looks may maybe might much need needs nice please possible pr print probably problem propose
	rather really reproduce result results see seem seems self something still suggest sure thank thanks think tried try
	trying ve very want way well working wrong`)
