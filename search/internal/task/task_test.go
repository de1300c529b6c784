package task

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

func formatLocations(locations []SourceLocation) string {
	var formatted []string
	for _, p := range locations {
		formatted = append(formatted, strings.TrimSpace(fmt.Sprintf("%s:%d %s", p.Path, p.Line, p.Function)))
	}
	return strings.Join(formatted, "; ")
}

func TestParseOrdersFramesInnermostFirst(t *testing.T) {
	for language, c := range map[string][2]string{
		"Python": {"Traceback (most recent call last):\n  File \"/srv/shop/cart.py\", line 8, in pay\n    charge()\n" +
			"\u00a0File \"C:\\my shop\\bank.py\", line 21, in charge\n\traise Declined\nDeclinedError: no funds",
			"C:/my shop/bank.py:21 charge; /srv/shop/cart.py:8 pay"},
		"IPython": {"File ~/shop/cart.py:8, in Cart.pay(self)\n      7 x = 1\n----> 8 charge()\n\n~/shop/bank.py in charge(card)\n---> 21 raise",
			"~/shop/bank.py:0 charge; ~/shop/cart.py:8 Cart.pay"},
		"pytest": {"tests/test_cart.py:5: in test_pay\n    pay()\nshop/bank.py:21: ValueError", "shop/bank.py:21; tests/test_cart.py:5 test_pay"},
		"Go": {"goroutine 1 [running]:\nexample.com/shop/bank.(*Card[...]).Charge.func1(0xc000012345, {0x1?, 0x2})\n\t/src/shop/bank/card.go:21 +0x1d\n" +
			"main.main()\n\t/src/shop/main.go:8 +0x25", "/src/shop/bank/card.go:21 bank.Card.Charge; /src/shop/main.go:8 main.main"},
		"Java": {"java.lang.IllegalStateException: no funds\n\tat shop.bank.Card$Chip.lambda$charge$0(Card.java:21)\n" +
			"\tat java.base/java.lang.Thread.run(Thread.java:833)\n\tat shop.Cart.<init>(Unknown Source)",
			"shop/bank/Card.java:21 shop.bank.Card.Chip.charge; java/lang/Thread.java:833 java.lang.Thread.run; :0 shop.Cart"},
		"Kotlin": {"\tat shop.CardKt.charge$default(Card.kt:21)", "shop/Card.kt:21 shop.CardKt.charge"},
		"Scala":  {"\tat shop.Card$.$anonfun$charge$1(Card.scala:21)", "shop/Card.scala:21 shop.Card.charge"},
		"Node.js": {"TypeError: x is not a function\n    at async Card.charge [as run] (file:///srv/shop/card.js:21:7)\n    at /srv/shop/cart.ts:8:3",
			"srv/shop/card.js:21 Card.charge; /srv/shop/cart.ts:8"},
		"Firefox": {"charge@http://localhost:3000/src/card.tsx:21:7", "/src/card.tsx:21 charge"},
		"Vitest":  {" ❯ charge src/card.ts:21:7\n ❯ test/card.test.ts:8:3", "src/card.ts:21 charge; test/card.test.ts:8"},
		"C#": {"   at Shop.Card.<ChargeAsync>d__3.MoveNext() in C:\\src\\Shop\\Card.cs:line 21\n   at Shop.Cart`1.Pay[T](Int32 total)",
			"C:/src/Shop/Card.cs:21 Shop.Card.ChargeAsync; :0 Shop.Cart.Pay"},
		"Rust": {"thread 'main' panicked at src/card.rs:21:9:\nno funds\nstack backtrace:\n   3: <shop::Card as shop::Pay>::charge::{{closure}}\n" +
			"             at ./src/card.rs:21:9\n   4: shop::main", "src/card.rs:21 | src/card.rs:21 shop.Card.charge; :0 shop.main"},
		"Ruby": {"lib/card.rb:21:in 'Shop::Card#charge': no funds (RuntimeError)\n\tfrom lib/cart.rb:8:in `block (2 levels) in pay'",
			"lib/card.rb:21 Shop.Card.charge; lib/cart.rb:8 pay"},
		"PHP": {"PHP Fatal error:  Uncaught Exception: no funds in /srv/src/Card.php:21\nStack trace:\n#0 /srv/src/Cart.php(8): Shop\\Card->charge()",
			"/srv/src/Card.php:21 | /srv/src/Cart.php:8"},
		"GDB": {"#0  charge (card=0x0) at src/card.c:21\n#1  0x0000555555555149 in pay () at src/cart.c:8", "src/card.c:21 charge; src/cart.c:8 pay"},
		"AddressSanitizer": {"    #0 0x4f1a2b in shop::Card<int>::charge(int) const /src/card.cpp:21:9",
			"/src/card.cpp:21 shop.Card.charge"},
		"Valgrind": {"==12==    at 0x10915B: charge (card.c:21)", "card.c:21 charge"},
		"Linux":    {"Call Trace:\n[   12.345678]  tcp_charge.isra.0+0x12/0x340\n[   12.345679]  ? pay+0x1/0x2 [shop]", ":0 tcp_charge; :0 pay"},
		"Swift": {"Shop/Card.swift:21: Fatal error: no funds\n1   Shop   0x0000000100003f2c specialized Card.charge(total:) + 44 (Card.swift:21)",
			"Shop/Card.swift:21; Card.swift:21 Card.charge"},
		"LLDB": {"  * frame #0: 0x0000000100003f2c Shop`Card.charge(self=0x1) at Card.swift:21:9", "Card.swift:21 Card.charge"},
		"Elixir": {"** (RuntimeError) no funds\n    (shop 0.1.0) lib/shop/card.ex:21: Shop.Card.charge!/2",
			"lib/shop/card.ex:21 Shop.Card.charge!"},
		"Lua":   {"stack traceback:\n\t./card.lua:21: in function 'card.charge'\n\tcart.lua:8: in main chunk", "card.lua:21 card.charge; cart.lua:8"},
		"Shell": {"./bin/pay.sh: line 21: charge: command not found", "bin/pay.sh:21"},
		"none":  {"plt.show()\nat least one (of two)\n1: first\n#1 priority (for us)\nsee 10:30", ""},
	} {
		for _, lineEnding := range []string{"\n", "\r\n"} {
			var traces []string
			for _, trace := range Parse(strings.ReplaceAll("It fails\n"+c[0], "\n", lineEnding)).Traces {
				traces = append(traces, formatLocations(trace))
			}
			if actual := strings.Join(traces, " | "); actual != c[1] {
				t.Errorf("%s frames = %s, expected %s", language, actual, c[1])
			}
		}
	}
}

const report = "[Bug]: Refunds are doubled\n" + `<!-- Thanks for
filing a report -->
### Steps to reproduce
- [x] I have searched the tracker
- [ ] Keep the receipt
See https://example.com/shop/blob/main/shop/refund.py#L40 and https://example.com/forum/17.
` + "```python\nfrom shop.bank import refund\n```" + `
2024-05-01 10:00:00 INFO worker started
2024-05-01 10:00:01 ERROR ledger is out of balance
numpy==1.26.4
### Operating system
Ubuntu on a laptop
### Additional context
_No response_
It began with the retries.`

func TestParseDiscardsTemplatesVersionsAndLogs(t *testing.T) {
	actual := Parse(report)
	expected := []Passage{
		{Title, "Refunds are doubled"}, {Prose, "- [ ] Keep the receipt"}, {Prose, "See shop refund and "},
		{Code, "from shop.bank import refund"}, {Error, "2024-05-01 10:00:01 ERROR ledger is out of balance"},
		{Prose, "It began with the retries."},
	}
	if !slices.Equal(actual.Passages, expected) {
		t.Errorf("passages = %v, expected %v", actual.Passages, expected)
	}
	if mentions := formatLocations(actual.Mentions); mentions != "shop/refund.py:40; shop/bank:0" {
		t.Errorf("mentions = %s, expected shop/refund.py:40 and shop/bank", mentions)
	}
}

func TestParseHandlesMissingTitleAndBareLog(t *testing.T) {
	for text, expected := range map[string]Passage{
		"Traceback (most recent call last):\n  File \"a.py\", line 1, in f\nKeyError: lease": {Title, "KeyError: lease"},
		"10:00:00 lease lost\n10:00:01 retrying":                                             {Error, "10:00:00 lease lost\n10:00:01 retrying"},
		"Leases are lost. " + strings.Repeat("And more. ", 40):                               {Title, "Leases are lost. "},
	} {
		if actual := Parse(text).Passages; !IsTask(text) || !slices.Contains(actual, expected) {
			t.Errorf("passages of %q = %v, expected to contain %v", text, actual, expected)
		}
	}
}
