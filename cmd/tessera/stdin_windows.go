package main

import "os"

func makePollable(in *os.File, _ ...*os.File) (_ *os.File, restore func()) { return in, func() {} }
