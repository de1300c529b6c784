package redact

import (
	"encoding/binary"
	"math"
	"slices"
	"strings"
	"sync"
)

// A detector identifies the code that searches for one kind of credential around a trigger.
type detector uint8

const (
	keyDetector detector = iota
	urlDetector
	addressDetector
	privateKeyDetector
	encodedKeyDetector
	puttyKeyDetector
	openVPNDetector
	tokenDetector
	jwtDetector
	sessionTokenDetector
	authorizationDetector
	sqlUserDetector
	oracleLoginDetector
	oracleAddressDetector
	functionDetector
	commandDetector
	kubernetesDetector
	webKeyDetector
	detectorCount
)

// A trigger is a case-insensitive keyword of at least three bytes that occurs near a credential.
type trigger struct {
	text     string
	detector detector
	offset   int // the offset in text of the trigram under which it is indexed
}

// A triggerIndex maps trigram hashes to triggers. Each trigger is indexed under two consecutive trigrams, so that
// the scan can advance two bytes at a time.
type triggerIndex struct {
	slots [1 << 15]uint16 // indexes into lists, whose first element is empty
	lists [][]trigger
}

var getTriggerIndex = sync.OnceValue(func() *triggerIndex {
	x := &triggerIndex{lists: make([][]trigger, 1)}
	x.addTriggers(keyDetector, "pass", "pwd", "secret", "token", "key", "auth", "credential", "sig=", "gnature=")
	x.addTriggers(urlDetector, "://")
	x.addTriggers(addressDetector, "@tcp(", "@unix(")
	x.addTriggers(privateKeyDetector, keyLabel)
	x.addTriggers(encodedKeyDetector, pemPrefix)
	x.addTriggers(puttyKeyDetector, "Private-Lines: ")
	x.addTriggers(openVPNDetector, "OpenVPN ")
	x.addTriggers(jwtDetector, jwtPrefix)
	x.addTriggers(sessionTokenDetector, sessionVariable)
	x.addTriggers(authorizationDetector, "Bearer ", "Basic ")
	x.addTriggers(sqlUserDetector, "identified")
	x.addTriggers(oracleLoginDetector, "jdbc:oracle:")
	x.addTriggers(oracleAddressDetector, ":1521")
	x.addTriggers(functionDetector, credentialFunctionTriggers...)
	x.addTriggers(kubernetesDetector, "kind")
	x.addTriggers(webKeyDetector, "kty")
	for _, p := range providers {
		x.addTriggers(tokenDetector, p.prefix)
	}
	for _, c := range commands {
		x.addTriggers(commandDetector, c.program)
	}
	return x
})

func (x *triggerIndex) addTriggers(f detector, texts ...string) {
	for _, text := range texts {
		text = strings.ToLower(text)
		if len(text) > 3 {
			i := findRarestWindow(text)
			x.addTrigram(text[i:i+3], trigger{text, f, i})
			x.addTrigram(text[i+1:i+4], trigger{text, f, i + 1})
			continue
		}
		x.addTrigram(text, trigger{text, f, 0})
		// The second trigram of a three-byte trigger starts with any preceding byte.
		for c := range byte(32) {
			x.addTrigram(string([]byte{c, text[0], text[1]}), trigger{text, f, -1})
		}
	}
}

// findRarestWindow returns the offset of the four bytes of text that are least likely to occur in source code.
func findRarestWindow(text string) (offset int) {
	const byFrequency = "zjqkxwyvbghfmpudlcsionrate "
	minScore := math.MaxInt
	for i := range len(text) - 3 {
		score := 0
		for _, c := range []byte(text[i : i+4]) {
			score += strings.IndexByte(byFrequency, c)
		}
		if score < minScore {
			offset, minScore = i, score
		}
	}
	return offset
}

func (x *triggerIndex) addTrigram(trigram string, l trigger) {
	slot := &x.slots[hashTrigram(trigram[0], trigram[1], trigram[2])]
	if *slot == 0 {
		*slot = uint16(len(x.lists))
		x.lists = append(x.lists, nil)
	}
	if !slices.Contains(x.lists[*slot], l) {
		x.lists[*slot] = append(x.lists[*slot], l)
	}
}

// hashTrigram packs the low five bits of three bytes, which ignores their letter case.
func hashTrigram(a, b, c byte) uint16 { return uint16(a&31) | uint16(b&31)<<5 | uint16(c&31)<<10 }

// findCandidates returns the first of the offsets i, i+2, i+4 and so on whose trigram has triggers, and those
// triggers.
func (x *triggerIndex) findCandidates(text []byte, i int) (int, []trigger) {
	const lowBits, slotMask = 0x001F001F001F001F, 1<<15 - 1
	for ; i+10 <= len(text); i += 8 {
		// Hash four offsets at once.
		b := text[i : i+10]
		first, third := binary.LittleEndian.Uint64(b), binary.LittleEndian.Uint64(b[2:])
		h := first&lowBits | first>>8&lowBits<<5 | third&lowBits<<10
		if x.slots[h&slotMask]|x.slots[h>>16&slotMask]|x.slots[h>>32&slotMask]|x.slots[h>>48&slotMask] != 0 {
			break
		}
	}
	for ; i+3 <= len(text); i += 2 {
		if n := x.slots[hashTrigram(text[i], text[i+1], text[i+2])]; n != 0 {
			return i, x.lists[n]
		}
	}
	return i, nil
}

// scanTriggers runs each detector at its triggers. A detector returns the end of the text that it examined and is
// not run again before that offset, which keeps the scan linear.
func (s *scanner) scanTriggers() {
	var scannedEnd [detectorCount]int
	index := getTriggerIndex()
	for offset, list := index.findCandidates(s.text, 0); list != nil; offset, list = index.findCandidates(s.text, offset+2) {
		for _, l := range list {
			if i := offset - l.offset; i >= scannedEnd[l.detector] && s.hasPrefixFold(i, l.text) {
				scannedEnd[l.detector] = s.runDetector(l.detector, i, i+len(l.text))
			}
		}
	}
}

func (s *scanner) runDetector(f detector, start, end int) int {
	switch f {
	case keyDetector:
		return s.examineKey(start)
	case urlDetector:
		s.maskURL(end)
	case addressDetector:
		s.maskMySQLAddress(start)
	case privateKeyDetector:
		return s.maskPrivateKey(start)
	case puttyKeyDetector:
		return s.maskKeyLines(s.skipRun(end, digit))
	case openVPNDetector:
		return s.maskOpenVPNKey(start)
	case encodedKeyDetector:
		return s.maskToken(start, s.findEncodedKeyEnd(start))
	case tokenDetector:
		return s.maskToken(start, s.findProviderTokenEnd(start))
	case jwtDetector:
		return s.maskJWT(start)
	case sessionTokenDetector:
		s.maskSessionToken(end)
	case authorizationDetector:
		return s.maskAuthorization(start, end)
	case sqlUserDetector:
		return s.maskIdentifiedBy(start, end)
	case oracleLoginDetector:
		s.maskOracleLogin(s.skipAtMost(end, alnum, maxLookaround)+1, true)
	case oracleAddressDetector:
		if login := s.skipBack(start, unquotedChars); quote[s.getByte(login-1)] {
			s.maskOracleLogin(login, true)
		}
	case functionDetector:
		s.maskCredentialArgument(end - 1)
	case commandDetector:
		return s.maskCommand(start, end)
	case kubernetesDetector:
		s.maskKubernetesSecret(start, end)
	case webKeyDetector:
		return s.maskWebKey(start, end)
	}
	return end
}
