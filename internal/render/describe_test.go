package render

import "testing"

func TestQuoteShell(t *testing.T) {
	for text, expected := range map[string]string{
		"/srv/web-2.0": "/srv/web-2.0",
		"a;b":          "'a;b'",
		`a\b`:          `'a\b'`,
		"Jo's agent":   `'Jo'\''s agent'`,
	} {
		if got := QuoteShell(text); got != expected {
			t.Errorf("QuoteShell(%q) = %s, expected %s", text, got, expected)
		}
	}
}

func TestDescribeReference(t *testing.T) {
	for expected, got := range map[string]string{
		"use of Store, in main":   DescribeReference("use", "Store", "", "main"),
		"extends Store, in Cache": DescribeReference("extends", "Store", "", "Cache"),
		"call by name only":       DescribeReference("call", "", "", ""),
		"call via Closer.Close":   DescribeReference("call", "", "Closer.Close", ""),
	} {
		if got != expected {
			t.Errorf("got %q, expected %q", got, expected)
		}
	}
}
