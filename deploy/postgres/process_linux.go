package postgres

import "syscall"

// dieWithParent has the kernel order an immediate shutdown when this process dies.
func dieWithParent(attr *syscall.SysProcAttr) { attr.Pdeathsig = syscall.SIGQUIT }
