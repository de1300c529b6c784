package graph_test

import (
	"strings"
	"testing"

	"tessera/search"
)

func TestKotlinImplicitReceiversShadowEnclosingClass(t *testing.T) {
	assertUses(t, "close", files{"p/a.kt": `
class Conn {
    fun close() {}
}
class Plain
fun build(n: Int = 0, block: Conn.() -> Unit) {}
fun later(block: () -> Unit) {}
class Pool(private val conn: Conn) {
    fun close() {}
    fun a() = conn.apply { close() } // is:Conn.close
    fun b() = with(conn) { this.close() } // is:Conn.close
    fun Conn.c() = close() // is:Conn.close
    fun d() = conn.run { later { close() } } // is:Conn.close
    fun e() = build { close() } // is:Conn.close
    fun f() = conn.also { close() } // is:Pool.close
    fun g() = conn.apply { this@Pool.close() } // is:Pool.close
    fun h() = Plain().apply { close() } // is:Pool.close
    fun i() = generated().apply { close() } // name
    fun j() = generated { close() } // is:Pool.close
    fun k() = run { close() } // is:Pool.close
    fun l(pool: Pool) = pool.let { conn.apply { it.close() } } // is:Pool.close
    fun m() = java.net.Socket().apply { close() } // name
    val Conn.n: Unit
        get() = close() // is:Conn.close
}
`})
}

func TestKotlinSmartCastsAreScopedToTheirCondition(t *testing.T) {
	assertUses(t, "hit", files{"p/a.kt": `
class A { fun hit() {} }
class B { fun hit() {} }
val lazily by lazy { B() }
fun f(x: Any) {
    when (x) {
        is A -> x.hit() // is:A.hit
        is B -> x.hit() // is:B.hit
    }
    if (x is A) x.hit() // is:A.hit
    x is B && x.hit() // is:B.hit
    val safe = (x as? A)?.hit() // is:A.hit
    lazily.hit() // is:B.hit
    x.hit() // name
    if (x !is B) return
    x.hit() // is:B.hit
}
`})
}

func TestDelegatesAndObjectsImplementTheirBases(t *testing.T) {
	requireGrammars(t)
	sources := files{"p/a.kt": `
interface Repo {
    fun load()
}
class Cached(d: Repo) : Repo by d {
    override fun load() {} // is:Repo.load
}
class Made : Repo by make(), Runnable by make(){
    init { }
    override fun load() {} // is:Repo.load
}
val fake = object : Repo, Runnable {
    override fun load() {} // is:Repo.load
}
enum class Kind : Repo {
    ONE {
        override fun load() {} // is:Repo.load
    }
}
`, "q/a.php": `<?php
interface Repo { function load(); }
$fake = new class implements Repo {
  function load() {} // is:Repo.load
};
`}
	assertMarkers(t, sources, search.ReferencesQuery{Name: "Repo.load", Kind: "implements"})
}

func TestKotlinPropertiesResolveToJavaAccessors(t *testing.T) {
	const java = `
public class User {
  private String name;
  public String getName() { return ""; }
  public void setName(String name) {}
  int size(Cart c) {
    c.setSize(1); // is:Cart.size
    return c.getSize(); // is:Cart.size
  }
}
`
	const kotlin = `
class Cart(var size: Int, val name: String)
class Admin : User() {
    fun own() = name!! // is:User.getName
}
fun f(u: User, c: Cart) {
    u.name // is:User.getName
    u.name = "" // is:User.setName
    c.name
    generated().name // name
}
`
	// keepMarkers removes the markers of every target except target.
	keepMarkers := func(text, target string) string {
		for _, other := range []string{"User.getName", "User.setName", "Cart.size"} {
			if other != target {
				text = strings.ReplaceAll(text, " // is:"+other, "")
			}
		}
		return text
	}
	for _, target := range []string{"User.getName", "User.setName"} {
		assertUses(t, target, files{"p/User.java": keepMarkers(java, target), "p/use.kt": keepMarkers(kotlin, target)})
	}
	assertUses(t, "Cart.size", files{"p/User.java": java, "p/use.kt": "class Cart(var size: Int)\n"})
}
