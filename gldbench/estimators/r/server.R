# The R side of function.py. It answers requests on standard input until that closes.
#
# A request is two lengths, a call of load(), describe() or fit(), and a sample as raw doubles.
# A reply is one line: the secret, then fields in hex. Whatever else is printed is ignored.
# All of this lives outside the global environment, which belongs to the user's file.
local(envir = new.env(parent = baseenv()), {
  secret <- commandArgs(trailingOnly = TRUE)[1]
  files <- list()
  active <- NULL
  sample <- NULL

  from_hex <- function(text) {
    starts <- seq(1, by = 2, length.out = nchar(text) / 2)
    if (length(starts)) as.raw(strtoi(substring(text, starts, starts + 1), 16)) else raw()
  }
  as_lines <- function(text) charToRaw(enc2utf8(paste(text, collapse = "\n")))
  seed <- function(value) set.seed(value, "Mersenne-Twister", "Inversion", "Rejection")

  # Each file has the global environment to itself, so two files may use the same names.
  activate <- function(key) {
    if (identical(active, files[[key]])) return()
    if (!is.null(active)) active$globals <<- as.list(globalenv(), all.names = TRUE)
    rm(list = ls(globalenv(), all.names = TRUE), envir = globalenv())
    active <<- files[[key]]
    list2env(active$globals, globalenv())
    if (dir.exists(active$folder)) setwd(active$folder)
  }

  # What source() reads in place of `file`: the text that the study recorded, if it has changed.
  recorded <- function(file) {
    if (!is.character(file)) return(file)
    path <- normalizePath(file, mustWork = FALSE)
    exists <- file.exists(path)
    if (exists) active$sourced <<- union(active$sourced, path)
    index <- match(path, active$paths)
    if (is.na(index)) return(file)
    text <- active$texts[[index]]
    if (exists && identical(text, readBin(path, "raw", file.size(path)))) return(file)
    copy <- tempfile(fileext = ".R")
    writeBin(text, copy)
    copy
  }
  tracer <- bquote(if (!missing(file)) file <- .(recorded)(file))
  for (name in c("source", "sys.source")) trace(name, tracer, print = FALSE, where = baseenv())

  load <- function(key, path, paths, texts) {
    files[[key]] <<- list2env(list(
      folder = dirname(path), paths = normalizePath(paths, mustWork = FALSE), texts = texts,
      globals = list(), sourced = character()
    ))
    activate(key)
    seed(0)
    source(path, encoding = if (l10n_info()[["UTF-8"]]) "UTF-8-BOM" else "native.enc")
    list()
  }

  describe <- function(key, name) {
    activate(key)
    defined <- Filter(function(item) is.function(globalenv()[[item]]), ls(globalenv()))
    found <- get0(name, globalenv(), mode = "function")
    arguments <- if (!is.null(found)) names(formals(args(found)))
    lapply(list(active$sourced, defined, if (!is.null(found)) name, arguments), as_lines)
  }

  fit <- function(key, name, number, options) {
    activate(key)
    seed(number)
    # By name, so that an error's call does not spell out the sample.
    scope <- list2env(list(x = sample), parent = globalenv())
    lambdas <- eval(as.call(c(as.name(name), quote(x), options)), scope)
    if (!is.numeric(lambdas)) return(list(as_lines(class(lambdas)[1]), raw()))
    list(as_lines("numeric"), writeBin(as.double(lambdas), raw(), endian = "little"))
  }

  server <- environment()
  repeat {
    # Opened anew each time, since a user's function may close every connection.
    input <- file("stdin", "rb")
    lengths <- readBin(input, "integer", 2, endian = "little")
    if (length(lengths) < 2) break
    request <- rawToChar(readBin(input, "raw", lengths[1]))
    sample <- readBin(input, "double", lengths[2], endian = "little")
    close(input)
    fields <- tryCatch(
      c(list(as_lines("ok")), eval(str2lang(request), server)),
      error = function(error) lapply(c("error", conditionMessage(error)), as_lines)
    )
    while (sink.number()) sink()
    hex <- vapply(fields, paste, "", collapse = "")
    cat("\n", secret, paste(hex, collapse = ","), "\n", sep = "")
    flush(stdout())
  }
})
