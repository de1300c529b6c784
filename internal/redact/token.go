package redact

import (
	"bytes"
	"encoding/base64"
)

// A provider describes tokens that consist of prefix and at least minLength bytes of bodyChars.
type provider struct {
	prefix    string
	bodyChars *charset
	minLength int
}

var (
	alnumUnderscore = newCharset(alnumChars + "_")
	paddedBase64URL = newCharset(alnumChars + "-_=")
)

var providers = [...]provider{
	{"AKIA", upperDigit, 16}, {"ASIA", upperDigit, 16}, {"ABIA", upperDigit, 16}, // AWS
	{"ghp_", alnum, 20}, {"gho_", alnum, 20}, {"ghu_", alnum, 20}, {"ghs_", alnum, 20}, {"ghr_", alnum, 20}, // GitHub
	{"github_pat_", alnumUnderscore, 22},
	{"glpat-", wordChars, 20}, {"glptt-", wordChars, 20}, {"glrt-", wordChars, 20}, {"gldt-", wordChars, 20}, // GitLab
	{"xoxb-", base64URL, 15}, {"xoxp-", base64URL, 15}, {"xoxa-", base64URL, 15}, {"xoxr-", base64URL, 15}, // Slack
	{"xoxs-", base64URL, 15}, {"xoxe-", base64URL, 15}, {"xapp-", base64URL, 20},
	{"sk_live_", alnum, 16}, {"sk_test_", alnum, 16}, {"rk_live_", alnum, 16}, {"rk_test_", alnum, 16}, // Stripe
	{"whsec_", base64Std, 24},
	{"sk-ant-", base64URL, 20}, {"sk-proj-", base64URL, 20}, {"sk-svcacct-", base64URL, 20}, // Anthropic, OpenAI
	{"sk-admin-", base64URL, 20}, {"sk-or-v1-", alnum, 32}, {"sk-", alnum, 20},
	{"AIza", base64URL, 30}, {"GOCSPX-", base64URL, 20}, {"ya29.", wordChars, 30}, // Google
	{"npm_", alnum, 30}, {"pypi-AgE", base64URL, 30}, {"rubygems_", hex, 40}, {"dckr_pat_", base64URL, 20},
	{"hf_", alnum, 30}, {"gsk_", alnum, 40}, {"xai-", alnum, 40}, {"pplx-", alnum, 40}, {"r8_", alnum, 37}, // model hosts
	{"SG.", wordChars, 60},                                           // SendGrid
	{"dop_v1_", hex, 40}, {"doo_v1_", hex, 40}, {"dor_v1_", hex, 40}, // DigitalOcean
	{"shpat_", hex, 32}, {"shpca_", hex, 32}, {"shppa_", hex, 32}, {"shpss_", hex, 32}, // Shopify
	{"sq0atp-", base64URL, 22}, {"sq0csp-", base64URL, 40}, // Square
	{"hvs.", base64URL, 24}, {"hvb.", base64URL, 24}, // Vault
	{"dapi", hex, 32},                                       // Databricks
	{"glsa_", alnumUnderscore, 32}, {"glc_", base64Std, 32}, // Grafana
	{"sntrys_", newCharset(alnumChars + "+/=_"), 40}, {"sntryu_", hex, 40}, // Sentry
	{"ATATT3", paddedBase64URL, 40}, // Atlassian
	{"lin_api_", alnum, 32},         // Linear
	{"PMAK-", base64URL, 50},        // Postman
	{"sbp_", hex, 40},               // Supabase
	{"tskey-", base64URL, 24},       // Tailscale
	{"dp.pt.", alnum, 40},           // Doppler
	{"pul-", hex, 40},               // Pulumi
	{"AGE-SECRET-KEY-1", upperDigit, 50},
}

const (
	minTokenLength  = 20
	jwtPrefix       = "eyJ"            // {" in base64
	pemPrefix       = "LS0tLS1CRUdJTi" // -----BEGIN in base64
	sessionVariable = "TESSERA_SESSION_ID"
)

// maskToken masks text[start:end] and returns end.
func (s *scanner) maskToken(start, end int) int {
	s.maskRange(start, end)
	return end
}

// isWordStart reports whether a word starts at i, which includes after an escape such as \n or %20.
func (s *scanner) isWordStart(i int) bool {
	return !alnum[s.getByte(i-1)] || s.getByte(i-2) == '\\' || s.getByte(i-3) == '%' || s.hasPrefix(i-6, `\u`)
}

// findProviderTokenEnd returns the end of the provider token that starts at i, or i.
func (s *scanner) findProviderTokenEnd(i int) int {
	if !s.isWordStart(i) {
		return i
	}
	for n := range providers {
		p := &providers[n]
		if s.text[i] != p.prefix[0] || !s.hasPrefix(i, p.prefix) {
			continue
		}
		start := i + len(p.prefix)
		end := s.skipAtMost(start, p.bodyChars, maxLookaround)
		if end-start < p.minLength || isMadeOfWords(s.text[start:end]) && !isDistinctivePrefix(p.prefix) {
			continue
		}
		if p.bodyChars == upperDigit && (end-start > p.minLength+8 || base64Std[s.getByte(end)] && s.getByte(end) != '/' || s.getByte(i-1) == '+') {
			continue // a coincidental match inside base64 data
		}
		end = s.skipRun(end, p.bodyChars)
		for s.text[end-1] == '.' { // a period that ends a sentence
			end--
		}
		return end
	}
	return i
}

var (
	uuidChars       = newCharset(digitChars + "abcdefABCDEF-")
	tokenSeparators = newCharset(" \t\n\"'\\:=>(],")
)

// maskSessionToken masks the token assigned to sessionVariable, whose name ends at i. The token has no prefix, and
// an agent that read it would gain its scope.
func (s *scanner) maskSessionToken(i int) {
	const length = 36
	start := s.skipAtMost(i, tokenSeparators, maxLookaround)
	if end := s.skipAtMost(start, uuidChars, length); end-start == length {
		s.maskRange(start, end)
	}
}

// isDistinctivePrefix reports whether prefix is unlikely to start an ordinary name.
func isDistinctivePrefix(prefix string) bool {
	switch prefix {
	case "sk-", "hf_", "npm_", "hvs.", "hvb.", "SG.", "xapp-", "tskey-", "ASIA", "ABIA", "r8_":
		return false
	}
	return true
}

// isMadeOfWords reports whether body is a name rather than a random string, which has digits or frequent upper-case
// letters.
func isMadeOfWords(body []byte) bool {
	return countBytes(body, digit) == 0 && countBytes(body, upper)*4 < len(body)
}

// maskJWT masks the JSON Web Token at start, if there is one, and returns the offset at which the scan resumes.
func (s *scanner) maskJWT(start int) int {
	const minHeaderLength = len(`eyJhbGciOi`)
	if !s.hasPrefix(start, jwtPrefix) || !s.isWordStart(start) {
		return start
	}
	dot := s.skipRun(start, base64URL)
	if dot-start < minHeaderLength || s.getByte(dot) != '.' {
		return dot
	}
	end, parts := dot, 1
	for ; parts < 5 && s.getByte(end) == '.'; parts++ { // an encrypted token has five parts
		end = s.skipRun(end+1, base64URL)
	}
	if parts < 3 {
		return dot
	}
	for s.text[end-1] == '.' {
		end--
	}
	return s.maskToken(start, end)
}

// findEncodedKeyEnd returns the end of the base64-encoded PEM private key at i, as Kubernetes stores one, or i.
func (s *scanner) findEncodedKeyEnd(i int) int {
	var head [48]byte
	n, _ := base64.StdEncoding.Decode(head[:], s.text[i:s.skipAtMost(i, base64Std, 64)]) // a partial result is sufficient
	if !bytes.Contains(head[:n], []byte(keyLabel)) {
		return i
	}
	return s.skipRun(i, base64Std)
}
